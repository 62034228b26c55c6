"""Learning from recorded logs: one result for all, or one for each, on cores or a cluster."""
