"""Transmission expansion planning with lines and variable series reactors."""

__version__ = "0.1.0"
