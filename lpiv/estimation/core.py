"""The steps of the method, in order."""

from lpiv.crossfit import Threads, cross_fit, plan_learning, single_threaded_blas
from lpiv.design import Design
from lpiv.estimation.fit import Fit, Method, ModelInfo
from lpiv.estimation.settings import Settings
from lpiv.estimation.solve import solve_cell


def estimate(design: Design, settings: Settings, threads: Threads | None = None) -> Fit:
    """Residualise on the controls, and solve the IV moment of each cell."""
    learning = plan_learning(
        design, settings.learner, settings.folds, settings.buffer, settings.adjust, settings.seed
    )
    with single_threaded_blas():
        residuals = cross_fit(design, learning, threads or Threads(1, progress=False))
        method = Method.of(design, learning, residuals, settings.weighting)
        cells = tuple(
            solve_cell(design, cell, left, method, settings.covariance)
            for cell, left in zip(design.cells, residuals, strict=True)
        )
    return Fit(ModelInfo.of(design), design.calendar, cells, design, settings)
