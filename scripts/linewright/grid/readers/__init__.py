"""Readers that turn each case format into one `Network`."""
