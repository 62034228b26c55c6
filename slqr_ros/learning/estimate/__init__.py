"""From a record to a model: the likelihood, its optimiser, and the uncertainty."""
