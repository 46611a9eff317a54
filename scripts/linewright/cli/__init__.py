"""The `linewright` command."""
