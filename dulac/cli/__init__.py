"""The command line. Its subcommands are built from the table in `dulac.options`."""
