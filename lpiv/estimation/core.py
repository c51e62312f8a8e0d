"""The steps of the method, in order."""

from lpiv.crossfit import Threads, cross_fit, plan_learning, single_threaded_blas
from lpiv.design import Design
from lpiv.estimation.bias import herbst_johannsen
from lpiv.estimation.drift import with_time_terms
from lpiv.estimation.fit import CellFit, Fit, Method, ModelInfo
from lpiv.estimation.levels import specify
from lpiv.estimation.settings import Settings
from lpiv.estimation.solve import solve_cell
from lpiv.estimation.specification import Specification
from lpiv.estimation.split_panel import split_panel_jackknife


def estimate(design: Design, settings: Settings, threads: Threads | None = None) -> Fit:
    """Decide what to keep and what to learn, remove the controls, and solve each IV moment."""
    threads = threads or Threads(1, progress=False)
    with single_threaded_blas():
        fitted = {
            (cell.outcome, cell.regime, cell.horizon): cell
            for chosen in specify(design, settings)
            for specification in with_time_terms(chosen, settings.time_terms)
            for cell in _fit_cells(specification, settings, threads)
        }
        cells = [fitted[cell.outcome, cell.regime, cell.horizon] for cell in design.cells]
        if settings.bias_correction:
            cells = split_panel_jackknife(cells) if design.panel else herbst_johannsen(cells)
    info = ModelInfo.of(design, settings.time_terms)
    return Fit(info, design.calendar, tuple(cells), design, settings)


def _fit_cells(specification: Specification, settings: Settings, threads: Threads) -> list[CellFit]:
    design, learner, adjust = specification.design, specification.learner, specification.adjust
    learning = plan_learning(
        design, learner, settings.folds, settings.buffer, adjust, settings.seed
    )
    residuals = cross_fit(design, learning, threads)
    method = Method.of(specification, learning, residuals, settings.weighting)
    return [
        solve_cell(design, cell, left, method, settings.covariance)
        for cell, left in zip(design.cells, residuals, strict=True)
    ]
