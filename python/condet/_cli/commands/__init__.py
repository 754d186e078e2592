"""One module for each command, whose `run` is the command."""
