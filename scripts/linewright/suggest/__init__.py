"""Suggested candidates, for `linewright suggest` and `linewright init`."""
