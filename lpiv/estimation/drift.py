"""Controls whose effects drift or break: screen them, then keep them with their time terms.

A learner that is trained on other decades cannot predict a control times a function of time, so
such terms are fitted by least squares on all dates. The intercept gets them, and so does every
control that is fitted by least squares anyway. The learned controls are too many for that. Their
principal components get the terms, and then single controls, chosen by forward selection for the
outcome, the treatments and the instruments. The other controls stay with the learner.

References
----------
Kozbur (2020), "Analysis of Testing-Based Forward Model Selection".
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lpiv._typing import FloatArray, IntArray
from lpiv.crossfit.kept import Projection
from lpiv.design import Cell, Design
from lpiv.design.variables import Controls
from lpiv.estimation.specification import Specification
from lpiv.estimation.time_terms import TimeTerms
from lpiv.inference.time_terms import bonferroni, score_statistics
from lpiv.learners import OLS
from lpiv.learners.factors import extract_factors

FACTOR = "factor({})"
_MOST_FACTORS = 10
# A control that is kept for nothing costs a few degrees of freedom, but one that is missed leaves
# a bias. So the screen expects up to this many false choices for each series.
_FALSE_CHOICES = 0.5


def with_time_terms(specification: Specification, terms: TimeTerms) -> Iterator[Specification]:
    """Yield specifications that share out the cells. Each cell's depends on its own data alone."""
    if not terms:
        yield specification
        return
    design, learner = specification.design, specification.learner
    learners = learner.values() if isinstance(learner, Mapping) else [learner]
    textbook = all(type(one) is OLS or (isinstance(one, str) and one == "ols") for one in learners)
    kept = design.variables.controls.kept
    fixed = [j for j, name in enumerate(design.control_names) if textbook or name in kept]
    # Cells on the same rows share their factors. Without factors, all horizons can share a design.
    screens: dict[tuple[int, bytes], _Screen] = {}
    groups: dict[tuple[Any, ...], list[tuple[Cell, _Screen]]] = {}
    for cell in design.cells:
        if (rows := (min(cell.horizon, 0), cell.rows.position.tobytes())) not in screens:
            screens[rows] = _Screen(design, cell, terms, fixed)
        screen = screens[rows]
        key = (
            screen.choose(cell),
            cell.regime,
            screen.terms,
            screen if screen.factors.size else None,
        )
        groups.setdefault(key, []).append((cell, screen))
    for (chosen, *_), group in groups.items():
        cells, screen = tuple(cell for cell, _ in group), group[0][1]
        dates = np.unique([each.dates[[0, -1]] for _, each in group])
        controls, carriers = _expand(design, sorted([*fixed, *chosen]), screen, dates)
        expanded = replace(
            design, cells=cells, variables=replace(design.variables, controls=controls)
        )
        yield replace(specification, design=expanded, time_varying=carriers)


class _Screen:
    """The time terms on one set of rows, and the learned controls that may carry them."""

    def __init__(self, design: Design, cell: Cell, terms: TimeTerms, fixed: list[int]) -> None:
        self.design, self.rows, self.fixed = design, cell.control_rows, fixed
        self.dates = self.rows // cell.rows.n_units
        # Breaks have been checked against the whole sample, of which a regime may hold one side.
        self.terms = terms if cell.regime is None else terms.within(self.dates)
        room = self.terms.room(design.calendar, cell, self.dates, len(fixed))
        self.learned = np.setdiff1d(np.arange(len(design.control_names)), fixed)
        # The screen may fill half of the room that is left, and factors a quarter of that.
        self.most = (room - len(fixed)) // 2 if len(self.learned) else 0
        learned = design.controls[:, self.learned]
        n_factors = min(_MOST_FACTORS, math.ceil(self.most / 4), len(self.learned) // 4)
        self.factors = extract_factors(learned[self.rows], n_factors, True, True).at(learned)

    def choose(self, cell: Cell) -> tuple[int, ...]:
        """Take controls one at a time, while the best one has a term that matters for a series."""
        if not self.most:
            return ()
        design = self.design
        functions = self.terms.values(design.calendar, self.dates)
        functions -= functions[self.dates].mean(axis=0)
        tested = np.hstack([np.ones((len(functions), 1)), functions])
        carriers = np.hstack(
            [design.controls[np.ix_(self.rows, self.fixed)], self.factors[self.rows]]
        )
        columns = np.hstack([carriers, _interact(carriers, functions[self.dates])])
        excluded = [name not in design.treatments for name in design.instruments]
        series = np.column_stack([cell.response, cell.treatments, cell.instruments[:, excluded]])
        candidates = design.controls[np.ix_(self.rows, self.learned)]
        effects, chosen = design.panel.effects if design.panel else None, []
        for _ in range(self.most - self.factors.shape[1]):
            projection = Projection(cell.rows, effects, columns)
            left = projection.weigh(projection.remove_from_controls(candidates))
            residuals = projection.weigh(projection.remove_from_controls(series)).T
            statistics = [score_statistics(left, one, self.dates, tested) for one in residuals]
            best = np.max(statistics, axis=(0, 1))
            if bonferroni(best.max(), statistics[0].size) > _FALSE_CHOICES:
                break
            chosen.append(int(self.learned[best.argmax()]))
            columns = np.hstack([columns, candidates[:, [best.argmax()]] * tested[self.dates]])
        return tuple(sorted(chosen))


def _expand(
    design: Design, columns: list[int], screen: _Screen, dates: IntArray
) -> tuple[Controls, tuple[str, ...]]:
    """Add the factors and the time terms, all kept, and name the controls that have such terms."""
    old, functions = design.variables.controls, screen.terms.values(design.calendar, dates)
    factors = [FACTOR.format(number + 1) for number in range(screen.factors.shape[1])]
    carriers = (*(old.names[column] for column in columns), *factors)
    on_grid = np.repeat(functions, len(old.values) // len(functions), axis=0)
    products = _interact(np.hstack([old.values[:, columns], screen.factors]), on_grid)
    values, terms = np.hstack([screen.factors, products]), screen.terms.names(design.calendar)
    names = (*factors, *terms, *(f"{name}:{term}" for name in carriers for term in terms))
    controls = replace(
        old,
        values=np.hstack([old.values, values]),
        names=(*old.names, *names),
        series=np.hstack([old.series, values]),
        series_names=(*old.series_names, *names),
        source=np.append(old.source, len(old.series_names) + np.arange(len(names))),
        lags=np.append(old.lags, np.zeros(len(names), dtype=int)),
        kept=frozenset([*carriers, *names]),
    )
    return controls, carriers


def _interact(controls: FloatArray, functions: FloatArray) -> FloatArray:
    """Multiply the intercept, and then each control, by every function."""
    products = controls[:, :, None] * functions[:, None, :]
    return np.hstack([functions, products.reshape(len(controls), -1)])
