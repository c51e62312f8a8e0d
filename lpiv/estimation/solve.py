"""From each cell's residuals to its estimate, with the reason when there can be none."""

import numpy as np

from lpiv.crossfit import Residuals
from lpiv.crossfit.identities import without_noise
from lpiv.design import Cell, Design
from lpiv.errors import LPIVError
from lpiv.estimation.fit import CellFit, Method
from lpiv.inference.covariance import Covariance, Sample
from lpiv.inference.gmm import Estimate, rank_failure, solve
from lpiv.inference.moments import Moments

# A residual is rounding noise below this share of the series' squared variation.
_VANISHES = 1e-16


def solve_cell(
    design: Design, cell: Cell, residuals: Residuals, method: Method, covariance: Covariance
) -> CellFit:
    """Solve one cell's IV moment."""
    sample = Sample(cell.rows, cell.horizon, residuals.n_nuisance)
    moments = Moments(sample, residuals.values, residuals.scores)
    covariance.check(sample)
    _check_identified(design, cell, residuals, moments)
    estimate = solve(moments, "2sls", covariance)
    identity = residuals.identity
    if identity is None:
        identity = _perfect_fit(residuals, moments, estimate)
    if identity is not None:
        estimate = Estimate(identity, np.zeros_like(estimate.loading))
    elif method.weighting != "2sls":
        estimate = solve(moments, method.weighting, covariance)
    return CellFit(
        outcome=cell.outcome,
        horizon=cell.horizon,
        regime=cell.regime,
        method=method,
        moments=moments,
        estimate=estimate,
        r2=1 - residuals.unexplained,
        n_used=residuals.n_used,
        buffer=residuals.buffer,
        fold=residuals.fold,
        training=residuals.training,
    )


def _check_identified(design: Design, cell: Cell, residuals: Residuals, moments: Moments) -> None:
    where = f"At horizon {cell.horizon}"
    if cell.regime is not None:
        where += f", where {design.regime} is {cell.regime}"
    if len(cell.rows) <= residuals.n_nuisance + moments.n_instruments:
        raise LPIVError(
            f"{where}, the {len(cell.rows)} usable dates are too few for "
            f"{residuals.n_nuisance - 1} controls, an intercept and {moments.n_instruments} "
            "instruments or regressors. Use fewer lags, or cross-fit with 'lasso' or 'pcr'."
        )
    names = (cell.outcome, *design.treatments, *design.instruments)
    vanished = np.flatnonzero(residuals.unexplained[1:] < _VANISHES)
    if len(vanished):
        raise LPIVError(
            f"{where}, the controls explain {names[1 + vanished[0]]!r} exactly, so the first "
            f"stage of {design.treatments[min(vanished[0], len(design.treatments) - 1)]!r} has no "
            "variation left. Remove the controls that it is a combination of."
        )
    column = rank_failure(moments)
    if column is not None and column >= moments.instruments.start:
        raise LPIVError(
            f"{where}, {names[column]!r} is a combination of the controls and the other "
            "instruments or regressors. Remove it, or one of them."
        )
    if column is not None:
        raise LPIVError(
            f"{where}, the first stage does not have full rank: given the controls, the "
            f"instruments do not move the treatment {names[column]!r} apart from any others. "
            "Remove that treatment, or add an instrument for it."
        )


def _perfect_fit(residuals: Residuals, moments: Moments, estimate: Estimate) -> np.ndarray | None:
    """Catch an identity that involves several controls, which only least squares leaves exact."""
    if residuals.unexplained[0] < _VANISHES:
        return np.zeros_like(estimate.coef)
    errors = moments.residuals @ moments.error_weights(estimate.coef)
    if not errors @ errors * residuals.unexplained[0] < _VANISHES * moments.gram[0, 0]:
        return None
    sizes = np.sqrt(np.diag(moments.gram))
    return without_noise(estimate.coef, sizes[moments.treatments], sizes[0])
