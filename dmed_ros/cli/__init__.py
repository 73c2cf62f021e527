"""The `dmed` command: one module for each subcommand."""
