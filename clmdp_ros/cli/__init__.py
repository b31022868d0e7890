"""The `clmdp` command, one module for each subcommand."""
