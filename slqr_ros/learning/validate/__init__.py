"""The model against held-out data. A contradiction names its likely cause."""
