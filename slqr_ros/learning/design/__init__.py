"""From a model to controllers, ranked by their risk."""
