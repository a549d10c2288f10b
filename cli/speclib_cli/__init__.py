"""The `speclib` command. Modules import heavy libraries only inside a command."""
