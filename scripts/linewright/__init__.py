"""Transmission expansion planning with lines and variable series reactors."""

from linewright.api import Results, model, read_results, run
from linewright.study.errors import InputError, LinewrightError

__version__ = "0.2.0"
__all__ = ["InputError", "LinewrightError", "Results", "model", "read_results", "run"]
