"""A design and learners in; cross-fitted residuals and their moment scores out."""

from lpiv.crossfit.learning import Adjustment, Learning, plan_learning
from lpiv.crossfit.residuals import Residuals, cross_fit
from lpiv.crossfit.threads import Threads, single_threaded_blas

__all__ = [
    "Adjustment",
    "Learning",
    "Residuals",
    "Threads",
    "cross_fit",
    "plan_learning",
    "single_threaded_blas",
]
