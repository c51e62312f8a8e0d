"""What the `missing` option does about dates that lack a value.

Some dates are lost in any model: to leads and lags at the ends of the data, or to an instrument
that covers fewer years. The functions here tell those from the dates that a series costs by
starting late, ending early or having holes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lpiv._typing import BoolArray, FloatArray, IntArray
from lpiv.dates.frequency import show_date
from lpiv.design.blocks import Calendar
from lpiv.design.variables import Controls, Variable, Variables
from lpiv.errors import LPIVError, listing, warn

_DIFFERENCING = 2  # a series may start this much later than its peers, as a second difference does
_COSTLY = 0.1


def _present(variables: Sequence[Variable], horizon: int = 0, lead: bool = False) -> BoolArray:
    """Mark the dates at which each variable is known: (periods, variables)."""
    return np.column_stack([~np.isnan(each.at(horizon, lead)) for each in variables])


def _inside(present: BoolArray) -> BoolArray:
    """Mark everything from the first True of each column to its last."""
    forward = np.logical_or.accumulate(present, axis=0)
    return forward & np.logical_or.accumulate(present[::-1], axis=0)[::-1]


def _spread(controls: Controls, marked: BoolArray, window: BoolArray) -> BoolArray:
    """Mark, for each series, the dates in `window` at which a lag of it reads a marked value."""
    periods = len(window)
    reached = np.zeros_like(marked)
    active = np.asarray(marked.any(axis=0))[controls.source]
    for lag in np.unique(controls.lags[active]):
        series = controls.source[active & (controls.lags == lag)]
        dates = np.arange(max(lag, 0), min(periods + lag, periods))
        reached[np.ix_(dates, series)] |= marked[np.ix_(dates - lag, series)]
    return reached & window[:, None]


def _own_holes(controls: Controls, core: BoolArray) -> BoolArray:
    """Mark the missing values of each control series that the rest of the model does not share."""
    holes = np.isnan(controls.series)
    periods, reach = len(holes), controls.ready_made_lags
    shared = holes.all(axis=1) & ~core.all(axis=1)
    # Differences and ready-made lags stay missing for a little while after a shared gap.
    count = np.concatenate([[0], np.cumsum(shared)])
    since = np.maximum(np.arange(periods) - _DIFFERENCING - reach, 0)
    own = holes & (count[1:] == count[since])[:, None]

    starts = np.where(holes.all(axis=0), -1, holes.argmin(axis=0))
    anchors = {0, *core.argmax(axis=0).tolist()}
    previous = 0
    for start in np.unique(starts[starts >= 0]).tolist():
        # Ready-made lags start one after another, so each ordinary start excuses the next.
        follows = start - previous <= _DIFFERENCING
        if follows or any(0 <= start - anchor <= _DIFFERENCING + reach for anchor in anchors):
            previous = start
            own[:start, starts == start] = False
    ends = holes[::-1].argmin(axis=0)
    for end in set(core[::-1].argmax(axis=0).tolist()):
        own[periods - end :, ends == end] = False
    return own


def _costs(variables: Variables, window: BoolArray, outcomes: bool) -> tuple[BoolArray, BoolArray]:
    """Return the dates that the model could use, and those that each control series costs."""
    core = _present([*variables.treatments, *variables.instruments])
    window = window & core.all(axis=1)
    if outcomes:
        responses = _present(variables.outcomes)
        window &= responses.any(axis=1)
        core = np.column_stack([core, responses])
    controls = variables.controls
    return window, _spread(controls, _own_holes(controls, core), window)


def drop_controls(variables: Variables, window: BoolArray) -> tuple[Controls, tuple[str, ...]]:
    """Remove the control series that would cost dates, and name them.

    The outcomes and horizons play no part, so that adding one changes no other estimate.
    """
    controls = variables.controls
    dropped = np.asarray(_costs(variables, window, outcomes=False)[1].any(axis=0))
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


def costly_controls(variables: Variables, window: BoolArray) -> str:
    """Describe the control series that cost a tenth or more of the dates; "" if they do not."""
    window, costs = _costs(variables, window, outcomes=True)
    lost, total = int(costs.any(axis=1).sum()), int(window.sum())
    if not lost or lost < _COSTLY * total:
        return ""
    counts = costs.sum(axis=0)
    worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    names = listing(f"{variables.controls.series_names[each]} ({counts[each]})" for each in worst)
    return (
        f"Missing values in the controls cost {lost} of {total} dates: {names}. To keep the "
        "dates, leave those series out or pass missing='drop_controls'."
    )


def refuse_missing(
    variables: Variables, sample: BoolArray, horizons: Sequence[int], calendar: Calendar
) -> None:
    """Raise if any date is lost other than at the ends of the data."""
    controls, regime = variables.controls, variables.regime
    window = sample.copy()
    if regime is not None:
        window &= _inside(regime.codes >= 0)
    members = [(each, True) for each in variables.outcomes]
    members += [(each, False) for each in (*variables.treatments, *variables.instruments)]
    filled = [(_without_holes(each), lead) for each, lead in members]
    holes = np.isnan(controls.series)
    span = _inside(~holes)
    reachable = np.all(_inside(~np.isnan(controls.values)), axis=1)
    core = _present([each for each, _ in members])
    faults = (holes & span) | _own_holes(controls, core)

    count = len(variables.outcomes)
    paths = zip(*(each.path(horizons, lead) for each, lead in members), strict=True)
    ideal_paths = zip(*(each.path(horizons, lead) for each, lead in filled), strict=True)
    wanted = np.zeros_like(window)
    for horizon, values, ideal in zip(horizons, paths, ideal_paths, strict=True):
        possible = ~np.isnan(np.column_stack(ideal))
        dates = window & possible[:, count:].all(axis=1) & possible[:, :count].any(axis=1)
        rows = np.flatnonzero(dates) + min(horizon, 0)
        wanted[rows[rows >= 0]] = True
        dates &= np.roll(reachable, -min(horizon, 0))
        for number, (member, lead) in enumerate(members):
            lost = dates & possible[:, number] & np.isnan(values[number])
            if lost.any():
                near = int(lost.argmax()) + horizon * bool(lead or member.operator)
                raise _refusal(member.name, _hole_near(member, near), calendar)
        if regime is not None and np.any(lost := dates & (regime.codes < 0)):
            raise _refusal(regime.name, int(lost.argmax()), calendar)
    costs = _spread(controls, faults, wanted)
    if costs.any():
        date, series = np.argwhere(costs)[0]
        read: IntArray = date - controls.lags[controls.source == series]
        read = read[(read >= 0) & (read < len(window))]
        raise _refusal(controls.series_names[series], read[faults[read, series]][0], calendar)


def _without_holes(variable: Variable) -> Variable:
    def filled(values: FloatArray) -> FloatArray:
        return np.where(_inside(~np.isnan(values)), 1.0, np.nan)

    modifier = None if variable.modifier is None else filled(variable.modifier)
    return replace(variable, values=filled(variable.values), modifier=modifier)


def _hole_near(variable: Variable, date: int) -> int:
    present = ~np.isnan(variable.values * (1 if variable.modifier is None else variable.modifier))
    holes = np.flatnonzero(~present & _inside(present))
    return int(holes[np.abs(holes - date).argmin()]) if len(holes) else date


def _refusal(name: str, date: int, calendar: Calendar) -> LPIVError:
    return LPIVError(
        f"{name} is missing at {show_date(calendar.index[date])}, and missing='raise'. Fill in "
        "the value, narrow the sample, or pass missing='drop' to leave out the dates that need it."
    )
