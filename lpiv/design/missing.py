"""What the `missing` option does about dates that lack a value.

Some dates are lost in any model: to leads and lags at the ends of the data, or to an instrument
that covers fewer years. The functions here tell those from the dates that a series costs by
starting late, ending early or having holes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lpiv._typing import BoolArray, FloatArray, IntArray
from lpiv.design.grid import Grid
from lpiv.design.variables import Controls, Variable, Variables
from lpiv.errors import LPIVError, listing, warn

_DIFFERENCING = 2  # a series may start this much later than its peers, as a second difference does
_COSTLY = 0.1


def _present(variables: Sequence[Variable]) -> BoolArray:
    """Mark the rows at which each variable is known on impact: (grid, variables)."""
    return np.column_stack([~np.isnan(each.at(0, lead=False)) for each in variables])


def _inside(present: BoolArray, n_units: int) -> BoolArray:
    """Mark everything from the first True of each column to its last, in each unit."""
    by_date = present.reshape(len(present) // n_units, -1)
    forward = np.logical_or.accumulate(by_date, axis=0)
    backward = np.logical_or.accumulate(by_date[::-1], axis=0)[::-1]
    return (forward & backward).reshape(present.shape)


def _spread(controls: Controls, marked: BoolArray, window: BoolArray, n_units: int) -> BoolArray:
    """Mark, for each series, the rows in `window` at which a lag of it reads a marked value."""
    reached = np.zeros_like(marked)
    active = np.asarray(marked.any(axis=0))[controls.source]
    for lag in np.unique(controls.lags[active]):
        series, shift = controls.source[active & (controls.lags == lag)], lag * n_units
        first, stop = max(shift, 0), len(window) + min(shift, 0)
        reached[first:stop, series] |= marked[first - shift : stop - shift, series]
    return reached & window[:, None]


def _own_holes(controls: Controls, core: BoolArray, grid: Grid) -> BoolArray:
    """Mark the missing values of each control series that the rest of the model does not share."""
    periods, play = grid.periods, _DIFFERENCING + controls.ready_made_lags
    holes = np.isnan(controls.series).reshape(periods, grid.n_units, len(controls.series_names))
    core = core.reshape(periods, grid.n_units, -1)
    shared = holes.all(axis=2) & ~core.all(axis=2)
    if grid.panel and grid.panel.observed is not None:
        shared |= ~grid.panel.observed.reshape(shared.shape)
    # Differences and ready-made lags stay missing for a little while after a shared gap.
    count = np.pad(np.cumsum(shared, axis=0), ((1, 0), (0, 0)))
    dates = np.arange(periods)
    own = holes & (count[1:] == count[np.maximum(dates - play, 0)])[:, :, None]

    starts = np.where(holes.all(axis=0), -1, holes.argmin(axis=0))
    anchors = np.pad(core.argmax(axis=0), ((0, 0), (1, 0)))
    previous = np.zeros(grid.n_units, dtype=int)
    for start in np.unique(starts[starts >= 0]).tolist():
        # Ready-made lags start one after another, so each ordinary start excuses the next.
        anchored = ((anchors <= start) & (start - anchors <= play)).any(axis=1)
        excused = (starts == start) & (anchored | (start - previous <= _DIFFERENCING))[:, None]
        previous[excused.any(axis=1)] = start
        own[:start, excused] = False
    ends = holes[::-1].argmin(axis=0)
    with_core = (ends[:, :, None] == core[::-1].argmax(axis=0)[:, None, :]).any(axis=2)
    own &= dates[:, None, None] < periods - ends * with_core
    return own.reshape(controls.series.shape)


def _costs(
    variables: Variables, window: BoolArray, grid: Grid, outcomes: bool
) -> tuple[BoolArray, BoolArray]:
    """Return the rows that the model could use, and those that each control series costs."""
    core = _present([*variables.treatments, *variables.instruments])
    window = window & core.all(axis=1)
    if outcomes:
        responses = _present(variables.outcomes)
        window &= responses.any(axis=1)
        core = np.column_stack([core, responses])
    controls = variables.controls
    return window, _spread(controls, _own_holes(controls, core, grid), window, grid.n_units)


def drop_controls(
    variables: Variables, window: BoolArray, grid: Grid
) -> tuple[Controls, tuple[str, ...]]:
    """Remove the control series that would cost dates, and name them.

    The outcomes and horizons play no part, so that adding one changes no other estimate.
    """
    controls = variables.controls
    dropped = np.asarray(_costs(variables, window, grid, outcomes=False)[1].any(axis=0))
    for column in np.flatnonzero(dropped):
        series = controls.series[:, column]
        # A model that loses the lags of its own treatment or instrument is another model.
        dropped[column] = not _among(series, [*variables.treatments, *variables.instruments])
    columns = np.flatnonzero(dropped)
    names = tuple(controls.series_names[column] for column in columns)
    kept = np.flatnonzero(~dropped[controls.source])
    own = [c for c in columns if _among(controls.series[:, c], variables.outcomes)]
    if own or (names and not len(kept)):
        which = listing(controls.series_names[column] for column in own)
        lost = f"the outcome's own series, {which}, from the controls" if own else "every control"
        warn(
            f"missing='drop_controls' removed {lost}. To keep them, use missing='drop' or "
            "choose a sample in which they are complete."
        )
    left = tuple(controls.names[column] for column in kept)
    remaining = replace(
        controls,
        values=controls.values.take(kept, axis=1),
        names=left,
        source=controls.source[kept],
        lags=controls.lags[kept],
        kept=controls.kept.intersection(left),
        categorical=controls.categorical.intersection(left),
    )
    return remaining, names


def _among(series: FloatArray, variables: Sequence[Variable]) -> bool:
    return any(np.array_equal(series, each.values, equal_nan=True) for each in variables)


def costly_controls(variables: Variables, window: BoolArray, grid: Grid) -> str:
    """Describe the control series that cost a tenth or more of the dates; "" if they do not."""
    window, costs = _costs(variables, window, grid, outcomes=True)
    lost, total = int(costs.any(axis=1).sum()), int(window.sum())
    if not lost or lost < _COSTLY * total:
        return ""
    counts = costs.sum(axis=0)
    worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    names = listing(f"{variables.controls.series_names[each]} ({counts[each]})" for each in worst)
    return (
        f"Missing values in the controls cost {lost} of {total} {grid.noun}: {names}. To keep "
        f"the {grid.noun}, leave those series out or pass missing='drop_controls'."
    )


def refuse_missing(
    variables: Variables, sample: BoolArray, horizons: Sequence[int], grid: Grid
) -> None:
    """Raise if any row is lost other than at the ends of the data, or of a unit's data."""
    controls, regime, step = variables.controls, variables.regime, grid.n_units
    window = sample if regime is None else sample & _inside(regime.codes >= 0, step)
    members = [(each, True) for each in variables.outcomes]
    members += [(each, False) for each in (*variables.treatments, *variables.instruments)]
    members += [(variables.weights, False)] if variables.weights else []
    filled = [(_without_holes(each), lead) for each, lead in members]
    holes = np.isnan(controls.series)
    reachable = np.all(_inside(~np.isnan(controls.values), step), axis=1)
    core = _present([each for each, _ in members])
    faults = (holes & _inside(~holes, step)) | _own_holes(controls, core, grid)

    count = len(variables.outcomes)
    paths = zip(*(each.path(horizons, lead) for each, lead in members), strict=True)
    ideal_paths = zip(*(each.path(horizons, lead) for each, lead in filled), strict=True)
    wanted = np.zeros_like(window)
    for horizon, values, ideal in zip(horizons, paths, ideal_paths, strict=True):
        possible = ~np.isnan(np.column_stack(ideal))
        dates = window & possible[:, count:].all(axis=1) & possible[:, :count].any(axis=1)
        rows = np.flatnonzero(dates) + min(horizon, 0) * step
        wanted[rows[rows >= 0]] = True
        dates &= np.roll(reachable, -min(horizon, 0) * step)
        for number, (member, lead) in enumerate(members):
            lost = dates & possible[:, number] & np.isnan(values[number])
            if lost.any():
                near = int(lost.argmax()) + horizon * step * bool(lead or member.operator)
                raise _refusal(member.name, _hole_near(member, near), grid)
        if regime is not None and np.any(lost := dates & (regime.codes < 0)):
            raise _refusal(regime.name, int(lost.argmax()), grid)
    costs = _spread(controls, faults, wanted, step)
    if costs.any():
        row, series = np.argwhere(costs)[0]
        read: IntArray = row - step * controls.lags[controls.source == series]
        read = read[(read >= 0) & (read < len(window))]
        raise _refusal(controls.series_names[series], read[faults[read, series]][0], grid)


def _without_holes(variable: Variable) -> Variable:
    def filled(values: FloatArray) -> FloatArray:
        return np.where(_inside(~np.isnan(values), variable.n_units), 1.0, np.nan)

    modifier = None if variable.modifier is None else filled(variable.modifier)
    ready = {horizon: filled(each) for horizon, each in (variable.by_horizon or {}).items()}
    return replace(variable, values=filled(variable.values), modifier=modifier, by_horizon=ready)


def _hole_near(variable: Variable, row: int) -> int:
    present = ~np.isnan(variable.values * (1 if variable.modifier is None else variable.modifier))
    holes = np.flatnonzero(~present & _inside(present, variable.n_units))
    holes = holes[(holes - row) % variable.n_units == 0]
    return int(holes[np.abs(holes - row).argmin()]) if len(holes) else row


def _refusal(name: str, row: int, grid: Grid) -> LPIVError:
    return LPIVError(
        f"{name} is missing at {grid.show(row)}, and missing='raise'. Fill in the value, narrow "
        "the sample, or pass missing='drop' to leave out the dates that need it."
    )
