"""The lasso: the learner, and below it a compiled solver that loads on the first fit."""

from lpiv.learners.lasso.learner import Lasso

__all__ = ["Lasso"]
