"""The `tacline` command."""
