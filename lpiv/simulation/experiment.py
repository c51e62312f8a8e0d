"""Monte Carlo experiments: estimators on repeated draws from designs."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from lpiv.errors import LPIVError, check_alpha, checks_keywords
from lpiv.simulation.checkpoint import Checkpoint
from lpiv.simulation.factor import FactorControls, FactorDesign
from lpiv.simulation.fitted import FittedDesign
from lpiv.simulation.records import Case, Estimates, Record, attempt, failure, tabulate
from lpiv.simulation.results import MonteCarloResults
from lpiv.simulation.runner import run, seed_range
from lpiv.simulation.svar import ProxySVAR

#: Takes a draw; returns fitted results or a table of estimates.
Estimator = Callable[[Any], Any]


@checks_keywords
def monte_carlo(
    design: Any,
    estimators: Mapping[str, Estimator],
    *,
    replications: int = 1000,
    seed: int = 0,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | str = "auto",
) -> MonteCarloResults:
    """Measure estimators against the truth on repeated samples.

    Parameters
    ----------
    design : FactorDesign, FittedDesign, ProxySVAR, or a dict of labelled designs
        Any object will do whose ``draw(seed)`` returns a sample with a Series ``truth``.
    estimators : dict
        A function for each label. It takes a draw, which it must not change, and returns fitted
        results. It may instead return a DataFrame indexed like ``draw.truth``, with columns
        ``coef``, ``lower``, ``upper`` and optionally ``std_err``; the summary averages any other
        numeric columns.
    replications : int
    seed : int
        Replication s draws with ``seed + s``, for every design and estimator alike. Independent
        runs therefore need seeds at least `replications` apart.
    alpha : float
        The intervals of fitted results have the nominal coverage ``1 - alpha``.
    n_jobs : int, optional
        Worker processes; -1 for one on every core. The default follows an enclosing
        ``joblib.parallel_config``, or else uses every core if the run is long. Results do not
        depend on it.
    checkpoint : path, optional
        A file that receives each replication as it ends. The same call resumes from it, and may
        ask for more replications. One stored replication is repeated first, and the file is
        refused if that, the design, the labels, `seed` or `alpha` differ.
    progress : bool or "auto"
        "auto" shows a bar in a terminal or notebook once two seconds have passed.

    Returns
    -------
    MonteCarloResults

    Warns
    -----
    LPIVWarning
        If replications failed or warned, once, with their seeds.

    Examples
    --------
    >>> from lpiv.simulation import ProxySVAR, monte_carlo
    >>> estimators = {
    ...     "IV": lambda draw: draw.model().fit("ols"),
    ...     "No IV": lambda draw: draw.model(instrument=False).fit("ols"),
    ... }
    >>> results = monte_carlo(ProxySVAR(horizons=0), estimators, replications=20)
    >>> results.summary()["coverage"].loc["No IV"].tolist()
    [0.0]
    """
    designs = _labelled("design", design) if isinstance(design, Mapping) else {"": design}
    for candidate in designs.values():
        if isinstance(candidate, type) or not callable(getattr(candidate, "draw", None)):
            raise LPIVError(
                "design must be an object with a draw(seed) method, such as FactorDesign() or "
                f"ProxySVAR(), not {candidate!r}."
            )
    functions = _labelled("estimators", estimators)
    for label, function in functions.items():
        if not callable(function):
            raise LPIVError(
                f"The estimator {label!r} must be a function of a draw, as in "
                f"lambda draw: draw.model().fit('pcr'), not {function!r}."
            )
    seeds, alpha = seed_range(seed, replications), check_alpha(alpha)
    identity = {
        "design": {label: _describe(candidate) for label, candidate in designs.items()},
        "estimators": sorted(functions),
        "seed": seeds.start,
        "alpha": alpha,
    }
    records = run(
        Experiment(designs, functions, alpha),
        [Case(label, name) for label in designs for name in functions],
        seeds,
        n_jobs=n_jobs,
        checkpoint=None if checkpoint is None else Checkpoint(checkpoint, identity),
        progress=progress,
    )
    return MonteCarloResults._from_records(records, alpha)


@dataclass(frozen=True, eq=False)
class Experiment:
    """What a worker is sent with its seeds. It draws the samples itself."""

    designs: Mapping[str, Any]
    estimators: Mapping[str, Estimator]
    alpha: float

    def __call__(self, seeds: list[int], cases: list[Case]) -> list[Record]:
        return [record for seed in seeds for record in self._replicate(seed, cases)]

    def _replicate(self, seed: int, cases: list[Case]) -> list[Record]:
        records: list[Record] = []
        panels: dict[tuple[float, ...], FactorControls] = {}
        for label in dict.fromkeys(case.design for case in cases):
            own = [case for case in cases if case.design == label]
            try:
                draw = _draw(self.designs[label], seed, panels)
            except Exception as error:
                records += [failure(case, seed, error) for case in own]
            else:
                records += [
                    attempt(case, seed, partial(self._estimate, case, draw)) for case in own
                ]
        return records

    def _estimate(self, case: Case, draw: Any) -> Estimates:
        truth = getattr(draw, "truth", None)
        if not isinstance(truth, pd.Series):
            raise LPIVError("A draw must have `truth`, a Series labelled like the fit's params.")
        return tabulate(self.estimators[case.estimator](draw), truth, self.alpha)


def _draw(design: Any, seed: int, panels: dict[tuple[float, ...], FactorControls]) -> Any:
    """Draw a sample, reusing the last factor design's controls if they are the same."""
    if type(design) is not FactorDesign:
        return design.draw(seed)
    if design._panel_key not in panels:
        panels.clear()
        panels[design._panel_key] = design._panel(seed)
    return design._draw(seed, panels[design._panel_key])


def _labelled(argument: str, items: Any) -> dict[str, Any]:
    if not isinstance(items, Mapping) or not items:
        raise LPIVError(
            f"{argument} must be a dict with one or more labelled entries, not {items!r}."
        )
    labelled = {str(label): item for label, item in items.items()}
    if len(labelled) < len(items):
        raise LPIVError(f"Two labels of {argument} read the same as text: {list(items)}.")
    return labelled


def _describe(design: Any) -> str:
    """Text that stays the same from one process to the next, as an arbitrary repr does not."""
    if isinstance(design, FactorDesign | FittedDesign | ProxySVAR):
        return repr(design)
    fields = dataclasses.fields(design) if dataclasses.is_dataclass(design) else ()
    values = {field.name: getattr(design, field.name) for field in fields}
    plain = [
        f"{name}={value!r}"
        for name, value in values.items()
        if isinstance(value, int | float | str)
    ]
    return f"{type(design).__name__}({', '.join(plain)})"
