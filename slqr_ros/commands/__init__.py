"""The subcommands of `slqr`, each with `add_arguments` and `run`."""
