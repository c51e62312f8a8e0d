"""From a design and settings to a fit, and from a fit to responses with their errors."""

from lpiv.estimation.core import estimate
from lpiv.estimation.fit import CellFit, Fit, Method, ModelInfo
from lpiv.estimation.lags import select_lags
from lpiv.estimation.responses import Responses
from lpiv.estimation.settings import Settings
from lpiv.estimation.view import View

__all__ = [
    "CellFit",
    "Fit",
    "Method",
    "ModelInfo",
    "Responses",
    "Settings",
    "View",
    "estimate",
    "select_lags",
]
