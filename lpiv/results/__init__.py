"""Fitted results: their tests and their presentation."""

from lpiv.results.display.comparison import compare
from lpiv.results.results import LPIVResults, load, responses_of

__all__ = ["LPIVResults", "compare", "load", "responses_of"]
