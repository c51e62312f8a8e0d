"""Data in levels: finding own lags and unit roots, and choosing what to keep and to learn."""

from lpiv.estimation.levels.choices import specify

__all__ = ["specify"]
