"""The options of each subcommand. Only the standard library may be imported here."""
