"""Choose the usable dates of every outcome, regime and horizon."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpiv._typing import BoolArray, FloatArray
from lpiv.dates.frequency import show_date
from lpiv.design.blocks import Calendar, Cell, Design
from lpiv.design.checks import check_cell, check_finite, check_roles, check_spanned
from lpiv.design.missing import costly_controls, drop_controls, refuse_missing
from lpiv.design.options import Options
from lpiv.design.rows import Rows
from lpiv.design.variables import Regime, Variables
from lpiv.errors import LPIVError, listing, warn


@dataclass(frozen=True, eq=False)
class _Horizon:
    """The model's values at one horizon, on the whole calendar."""

    horizon: int
    responses: tuple[FloatArray, ...]
    regressors: FloatArray  # (periods, s + r): treatments, then instruments
    usable: list[BoolArray]  # for each outcome


def build_design(
    calendar: Calendar, variables: Variables, sample: BoolArray | None, options: Options
) -> Design:
    """Apply the sample, the regimes and the rules on missing values to the variables."""
    periods = len(calendar.index)
    check_roles(variables, options.horizons, periods)
    for each in (*variables.outcomes, *variables.treatments, *variables.instruments):
        check_finite(each.values, [each.name], calendar)
        if each.modifier is not None:
            check_finite(each.modifier, [each.name], calendar)
        if np.isnan(each.values).all():
            raise LPIVError(f"{each.name} has no values: it is missing at every date.")
    sample = np.ones(periods, dtype=bool) if sample is None else sample
    window = sample if variables.regime is None else sample & (variables.regime.codes >= 0)

    controls, cost = variables.controls, ""
    dropped: tuple[str, ...] = ()
    complete = controls.complete()
    if not complete.all() and not np.isfinite(controls.series).all():
        check_finite(controls.series, controls.series_names, calendar)
        if options.missing == "drop_controls":
            controls, dropped = drop_controls(variables, window)
            variables = replace(variables, controls=controls)
            complete = controls.complete()
        elif options.missing == "drop":
            cost = costly_controls(variables, window)
    if options.missing == "raise":
        refuse_missing(variables, sample, options.horizons, calendar)

    states = _states(variables, window)
    if max(-options.horizons[0], options.horizons[-1]) >= periods:
        raise _too_few(variables, calendar, window, complete, states, options, cost)
    steps = list(_walk(variables, options.horizons, window, complete))
    if options.common_sample:
        common = np.logical_and.reduce([usable for step in steps for usable in step.usable])
        steps = [replace(step, usable=[common] * len(step.usable)) for step in steps]
    cells = _cells(variables, steps, states)
    if min(len(cell.rows) for cell in cells) < _fewest_dates(variables):
        raise _too_few(variables, calendar, window, complete, states, options, cost)
    _check_cells(cells, variables, calendar)
    if cost:
        warn(cost)
    return Design(
        calendar=calendar,
        cells=tuple(cells),
        variables=replace(variables, sample=sample),
        horizons=options.horizons,
        control_lags=max(options.control_lags, int(controls.lags.max(initial=0))),
        dropped_controls=dropped,
    )


def _fewest_dates(variables: Variables) -> int:
    """One date for each instrument, one for the intercept and one for a residual."""
    return len(variables.instruments) + 2


def _states(variables: Variables, window: BoolArray) -> dict[str | None, BoolArray]:
    """Mark the dates of each level of the regime that occurs where the model has data."""
    regime: Regime | None = variables.regime
    if regime is None:
        return {None: window}
    for each in (*variables.treatments, *variables.instruments):
        window = window & ~np.isnan(each.values)
    codes = np.unique(regime.codes[window])
    if len(codes) < 2:
        found = f"only the level {regime.levels[codes[0]]}" if len(codes) else "no value"
        raise LPIVError(
            f"The regime {regime.name} takes {found} on the dates of the model. "
            "It needs at least two levels; otherwise leave out regime=."
        )
    return {regime.levels[code]: regime.codes == code for code in codes}


def _walk(
    variables: Variables, horizons: Sequence[int], window: BoolArray, complete: BoolArray
) -> Iterator[_Horizon]:
    """Yield the values and the usable dates at each of the increasing horizons."""
    members = (*variables.treatments, *variables.instruments)
    moving = any(each.operator for each in members)
    outcomes = zip(*(each.path(horizons, lead=True) for each in variables.outcomes), strict=True)
    paths = zip(*(each.path(horizons, lead=False) for each in members), strict=True)
    for horizon, responses, columns in zip(horizons, outcomes, paths, strict=True):
        if moving or horizon == horizons[0]:
            regressors = np.column_stack(columns)
            known = window & ~np.isnan(regressors).any(axis=1)
        back = min(max(-horizon, 0), len(complete))
        dates = known & np.concatenate([np.zeros(back, bool), complete[: len(complete) - back]])
        yield _Horizon(horizon, responses, regressors, [dates & ~np.isnan(y) for y in responses])


def _cells(
    variables: Variables, steps: list[_Horizon], states: dict[str | None, BoolArray]
) -> list[Cell]:
    count = len(variables.treatments)
    cells = []
    for number, outcome in enumerate(variables.outcomes):
        for level, state in states.items():
            for step in steps:
                dates = np.flatnonzero(step.usable[number] & state)
                response = step.responses[number][dates]
                treatments = step.regressors[:, :count].take(dates, axis=0)
                instruments = step.regressors[:, count:].take(dates, axis=0)
                rows = Rows(dates)
                cells.append(
                    Cell(outcome.name, step.horizon, level, rows, response, treatments, instruments)
                )
    return cells


def _check_cells(cells: list[Cell], variables: Variables, calendar: Calendar) -> None:
    """Check each cell, except where a cell on a subset of its dates has already passed."""
    moving = any(each.operator for each in (*variables.treatments, *variables.instruments))
    passed: dict[tuple[str | None, int], Cell] = {}
    for cell in sorted(cells, key=lambda cell: len(cell.rows)):
        key = (cell.regime, cell.horizon if moving else min(cell.horizon, 0))
        if key in passed:
            own = np.zeros(len(calendar.index), dtype=bool)
            own[cell.rows.position] = True
            if own[passed[key].rows.position].all():
                continue
        check_cell(cell, variables, calendar)
        passed[key] = cell
    # This check costs a regression, so one cell of each regime stands for the others.
    nearest = {cell.regime: cell for cell in sorted(cells, key=lambda cell: -abs(cell.horizon))}
    for cell in nearest.values():
        check_spanned(cell, variables, calendar)


def _too_few(
    variables: Variables,
    calendar: Calendar,
    window: BoolArray,
    complete: BoolArray,
    states: dict[str | None, BoolArray],
    options: Options,
    cost: str,
) -> LPIVError:
    """Explain why a regression has too few dates, and which horizons would work."""
    fewest, horizons = _fewest_dates(variables), options.horizons

    def shortfall(candidates: Sequence[int]) -> tuple[int, str] | None:
        common = window
        for step in _walk(variables, sorted(candidates), window, complete):
            for outcome, usable in zip(variables.outcomes, step.usable, strict=True):
                if options.common_sample:
                    usable = common = common & usable
                for level, state in states.items():
                    if (count := int(np.sum(usable & state))) < fewest:
                        where = (
                            f" where {variables.regime.name}={level}" if variables.regime else ""
                        )
                        has = f"{outcome.name} has {count} usable dates{where}"
                        return step.horizon, f"{has}, and a regression needs at least {fewest}"
        return None

    if found := shortfall([0]):
        first, last = (show_date(calendar.index[end]) for end in (0, -1))
        return LPIVError(
            f"Too few dates: {found[1]}. The data run from {first} to {last}. "
            + (cost or _coverage(variables, calendar, window, complete))
        )
    placebos = [horizon for horizon in horizons if horizon < 0]
    if shortfall([*placebos, 0]):
        works, fails = 0, placebos[0]
        while works - fails > 1:
            middle = (works + fails) // 2
            works, fails = (works, middle) if shortfall(range(middle, 1)) else (middle, fails)
        return LPIVError(
            f"The horizon {placebos[0]} is too long for the sample: it leaves fewer than {fewest} "
            f"usable dates. The earliest horizon that works is {works}."
        )
    horizon, reason = shortfall([*placebos, *range(horizons[-1] + 1)]) or (horizons[-1], "")
    return LPIVError(
        f"The horizon {horizons[-1]} is too long for the sample: at horizon {horizon}, {reason}. "
        f"The largest horizon that works is {horizon - 1}, or less with controls or folds to fit."
    )


def _coverage(
    variables: Variables, calendar: Calendar, window: BoolArray, complete: BoolArray
) -> str:
    """Say which dates each part of the model covers, the shortest first."""
    members = (*variables.outcomes, *variables.treatments, *variables.instruments)
    parts = {each.name: ~np.isnan(each.at(0, lead=False)) for each in members}
    if variables.controls.names:
        parts["the controls with their lags"] = complete
    if not window.all():
        parts["the sample"] = window
    spans = []
    for name, present in sorted(parts.items(), key=lambda part: part[1].sum()):
        dates = calendar.index[present]
        span = f", {show_date(dates[0])} to {show_date(dates[-1])}" if len(dates) else ""
        spans.append(f"{name} ({len(dates)}{span})")
    return f"Dates with values: {listing(spans, most=5)}. Use fewer lags or series that overlap."
