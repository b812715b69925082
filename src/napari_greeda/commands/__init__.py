"""The subcommands of `greeda`, one a module."""
