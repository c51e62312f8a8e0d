"""Faults of a model that show in the raw data, before anything is fitted."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lpiv._typing import FloatArray, IntArray
from lpiv.design.blocks import Cell
from lpiv.design.grid import Grid
from lpiv.design.limits import MAX_INSTRUMENTS, MAX_REGRESSIONS, check_values
from lpiv.design.variables import Variables
from lpiv.errors import LPIVError, listing

_ROUNDING = 1e-13  # variation this small, relative to the values, is rounding error
_DEPENDENT = 1e-10  # a column with this little of its length left over is a combination of others
_NARROW = 200  # controls


def check_variables(variables: Variables, horizons: Sequence[int], grid: Grid) -> None:
    """Check the outcomes, treatments, instruments and weights, whatever rows are used."""
    _check_roles(variables, horizons, grid.size)
    weights = [variables.weights] if variables.weights else []
    for each in (*variables.outcomes, *variables.treatments, *variables.instruments, *weights):
        check_finite(each.values, [each.name], grid)
        if each.modifier is not None:
            check_finite(each.modifier, [each.name], grid)
        if np.isnan(each.values).all():
            raise LPIVError(f"{each.name} has no values: it is missing at every date.")
    for each in weights:
        if (negative := each.values < 0).any():
            row = negative.argmax()
            raise LPIVError(
                f"The weights {each.name} are negative at {grid.show(row)} ({each.values[row]:g}). "
                "Weights must be positive; zero or NaN leaves a row out."
            )
        if not np.any(each.values > 0):
            raise LPIVError(f"The weights {each.name} are all zero, which leaves no row to use.")


def _check_roles(variables: Variables, horizons: Sequence[int], rows: int) -> None:
    """Check the names and numbers of outcomes, treatments and instruments."""
    treatments = [each.name for each in variables.treatments]
    instruments = [each.name for each in variables.instruments]
    outcomes = [each.name for each in variables.outcomes]
    for role, names in ("outcome", outcomes), ("treatment", treatments):
        if not names:
            raise LPIVError(f"The model needs at least one {role}.")
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise LPIVError(f"{count} {role}s are called {name}. Give each once, or rename one.")
    if len(instruments) < len(treatments):
        endogenous = [name for name in treatments if name not in instruments]
        excluded = [name for name in instruments if name not in treatments]
        raise LPIVError(
            f"Too few instruments: {len(excluded)} ({listing(excluded) or 'none'}) for "
            f"{len(endogenous)} treatment{'s' * (len(endogenous) > 1)} ({listing(endogenous)}). "
            "Give at least as many instruments as treatments."
        )
    if len(instruments) > MAX_INSTRUMENTS:
        raise LPIVError(
            f"The model has {len(instruments):,} instruments and regressors, and the limit is "
            f"{MAX_INSTRUMENTS:,}. Series that need no response path belong among the controls."
        )
    regressions = len(outcomes) * len(horizons)
    levels = len(variables.regime.levels) if variables.regime else 1
    if regressions * levels > MAX_REGRESSIONS:
        raise LPIVError(
            f"The outcomes, regimes and horizons make {regressions * levels:,} regressions, and "
            f"the limit is {MAX_REGRESSIONS:,}. Fit them in several models."
        )
    width = 2 + len(treatments) + len(instruments)
    check_values("the regressions at all horizons", regressions * width, rows)
    for variable in (*variables.outcomes, *variables.treatments, *variables.instruments):
        if variable.operator == "cum" and horizons[0] < 0:
            raise LPIVError(
                f"{variable.name} sums from t to t + h, so it has no negative horizons such as "
                f"{horizons[0]}. For a placebo use the series itself, or longdiff()."
            )


def check_finite(values: FloatArray, names: Sequence[str], grid: Grid) -> None:
    """Refuse infinities in `values`, which has a column per name."""
    infinite = np.isinf(values).reshape(len(values), -1)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise LPIVError(
            f"{names[column]} is infinite at {grid.show(row)}, as after a log of "
            "zero or a division by zero. Correct the value, or set it to NaN to drop the date."
        )


def check_cell(cell: Cell, variables: Variables, grid: Grid) -> None:
    """Refuse a treatment or instrument that has no variation of its own on the cell's dates."""
    controls = variables.controls
    blocks = [("treatment", variables.treatments, cell.treatments)]
    if variables.instruments != variables.treatments:
        blocks.append(("instrument", variables.instruments, cell.instruments))
    for role, members, values in blocks:
        for member, column in zip(members, values.T, strict=True):
            low, high = int(column.argmin()), int(column.argmax())
            size = max(abs(column[low]), abs(column[high]))
            if column[high] - column[low] <= _ROUNDING * size:
                raise LPIVError(
                    f"The {role} {member.name} is constant {_where(cell, variables, grid)}, so "
                    "it cannot be told from the intercept. Remove it, or use dates where it varies."
                )
            twin = _same_control(column, low, high, controls.values, cell.rows.position)
            if twin is None and cell.horizon < 0:
                twin = _same_control(column, low, high, controls.values, cell.control_rows)
            if twin is not None:
                name = controls.names[twin]
                alias = "" if name == member.name else f", under the name {name}"
                raise LPIVError(
                    f"The {role} {member.name} is also a control{alias} "
                    f"({_where(cell, variables, grid)}), which leaves it no variation of its "
                    "own. Remove it from the controls; its lags may stay."
                )
        dependent = _first_dependent(values)
        if dependent is not None:
            earlier = listing(member.name for member in members[:dependent])
            raise LPIVError(
                f"The {role} {members[dependent].name} is collinear with {earlier} and the "
                f"intercept {_where(cell, variables, grid)}. Remove one of them."
            )


def check_spanned(cell: Cell, variables: Variables, grid: Grid) -> None:
    """Refuse a treatment or instrument that is a combination of controls, as a spread may be.

    A learner that shrinks would leave such a series a residual, and so hide the fault. Only
    narrow designs are checked: enough controls can reproduce any series.
    """
    controls = variables.controls
    if not 2 <= len(controls.names) <= min(len(cell.rows) // 2, _NARROW):
        return
    # What holds on all rows holds on some, so a large panel is usually cleared by a few.
    for rows in [slice(None, None, len(cell.rows) // 2003)] * (len(cell.rows) > 9999) + [
        slice(None)
    ]:
        basis = _standardized(controls.values[cell.control_rows[rows]])
        targets = _standardized(np.hstack([cell.treatments[rows], cell.instruments[rows]]))
        weights = np.linalg.lstsq(basis, targets, rcond=None)[0]
        spanned = np.abs(targets - basis @ weights).max(axis=0) < _DEPENDENT
        if not spanned.any():
            return
    else:
        at, count = int(spanned.argmax()), len(variables.treatments)
        member = (*variables.treatments, *variables.instruments)[at]
        parts = [controls.names[each] for each in np.flatnonzero(np.abs(weights[:, at]) > 1e-6)]
        raise LPIVError(
            f"The {'treatment' if at < count else 'instrument'} {member.name} is collinear with "
            f"the controls {listing(parts)} {_where(cell, variables, grid)}, which leaves it "
            "no variation of its own. Remove one of those controls."
        )


def _standardized(values: FloatArray) -> FloatArray:
    """Centre each column and scale it to at most one in size."""
    scaled = values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    centred = scaled - scaled.mean(axis=0)
    size = np.abs(centred).max(axis=0)
    return centred / np.where(size > _ROUNDING / 4, size, np.inf)


def _where(cell: Cell, variables: Variables, grid: Grid) -> str:
    regime = f" where {variables.regime.name}={cell.regime}" if variables.regime else ""
    return (
        f"on the {len(cell.rows)} {grid.noun} from {grid.span(cell.rows.position)}{regime} used "
        f"for {cell.outcome} at horizon {cell.horizon}"
    )


def _same_control(
    column: FloatArray, low: int, high: int, controls: FloatArray, dates: IntArray
) -> int | None:
    """Find a control that equals `column` on `dates`, up to its units and origin."""
    share = (column - column[low]) / (column[high] - column[low])
    base = controls[dates[low]]
    spread = controls[dates[high]] - base
    candidates = np.flatnonzero(np.abs(spread) > _ROUNDING * np.abs(base))
    # Three dates rule out nearly every control, so that few are read in full.
    for rows in [len(dates) // 4, len(dates) // 2, -2], slice(None):
        if not len(candidates):
            return None
        own = (controls[np.ix_(dates[rows], candidates)] - base[candidates]) / spread[candidates]
        candidates = candidates[np.all(np.abs(own - share[rows, None]) <= _DEPENDENT, axis=0)]
    return int(candidates[0]) if len(candidates) else None


def _first_dependent(values: FloatArray) -> int | None:
    """Find the first column that is a combination of a constant and the columns before it."""
    if values.shape[1] < 2:
        return None
    centred = _standardized(values)
    left = np.abs(np.diag(np.linalg.qr(centred, mode="r"))) / np.linalg.norm(centred, axis=0)
    dependent = np.flatnonzero(left < _DEPENDENT)
    return int(dependent[0]) if len(dependent) else None
