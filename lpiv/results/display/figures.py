"""The frames behind each figure of some results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpiv.errors import LPIVError, check_alpha, check_choice, check_integer
from lpiv.estimation import Responses
from lpiv.report import diagnostics
from lpiv.report.numbers import format_level
from lpiv.report.paths import Band, Intervals, plot_paths
from lpiv.results.display.captions import Names, response_title
from lpiv.results.estimates import first_stage, influence
from lpiv.results.intervals import conf_int, to_frame
from lpiv.results.robust import anderson_rubin_set

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BANDS = {
    "pointwise": "pointwise",
    "simultaneous": "simultaneous",
    "anderson-rubin": "Anderson-Rubin",
}


def confidence_sets(results: Responses, band: str, alpha: float) -> pd.Series:
    """Return the intervals of each coefficient that has a set of this kind, by name."""
    if band == "anderson-rubin":
        return anderson_rubin_set(results, alpha).map(lambda found: found.intervals)
    ends = conf_int(results, alpha, simultaneous=band == "simultaneous")
    return pd.Series([((lower, upper),) for lower, upper in ends.to_numpy()], index=ends.index)


def named_frame(specifications: Mapping[str, Names], alpha: float = 0.05) -> pd.DataFrame:
    """Stack tidy frames, with the names as shown and the panel that each row belongs to.

    Specifications with one outcome each share a panel whatever those outcomes are, since they
    were given to be compared. So do those with one treatment each. A panel is then named only by
    what its rows have in common.
    """
    frames = []
    for key, names in specifications.items():
        results = names.results
        labels = results.view.labels
        frame = to_frame(results, alpha).assign(
            name=results.view.names,
            identity=results.identities,
            cumulative=results.view.cumulative,
            factor=[_factor(factor) for factor in results.view.factors],
        )
        shown = {
            "specification": [key] * len(labels),
            "outcome": [names.variable(label.outcome) for label in labels],
            "treatment": [names.variable(label.treatment) for label in labels],
            "regime": [names.regime(label.regime) for label in labels],
        }
        # As objects: a column of strings would forget which texts are the user's labels.
        frames.append(frame.assign(**pd.DataFrame(shown, frame.index, dtype=object)))
    frame = pd.concat(frames, ignore_index=True)
    apart = [c for c in ("outcome", "treatment") if any(f[c].nunique() > 1 for f in frames)]
    return frame.assign(panel=frame.groupby(apart, sort=False).ngroup() if apart else 0)


def shared(values: pd.Series) -> Any:
    """Return the value that a column holds throughout, or "" if it holds several."""
    return values.iloc[0] if values.nunique() == 1 else ""


def _factor(factor: float) -> str:
    """Say how `rescale` has changed a coefficient's units."""
    if np.isnan(factor):
        return "rescaled"
    return "" if factor == 1 else f"\N{MULTIPLICATION SIGN} {factor:g}"


def response_figure(
    specifications: Mapping[str, Names], ax: Any, alpha: Any, band: str | None
) -> Figure:
    """Draw a panel per outcome and treatment, with a line per specification and regime."""
    several = isinstance(alpha, Iterable) and not isinstance(alpha, str)
    levels = sorted({check_alpha(level) for level in (alpha if several else [alpha])})
    if not levels:
        raise LPIVError("alpha lists no level. For a figure without bands, pass band=None.")
    frame, bands = named_frame(specifications), []
    if band is not None:
        kind = _BANDS[check_choice("band", band, _BANDS)]
        for level in levels:
            frame = with_intervals(frame, specifications, band, level)
            sets: Sequence[Intervals] = frame["intervals"].tolist()
            bands.append(Band(f"{format_level(level)} {kind}", sets))
    drawn = []
    for _, rows in frame.groupby("panel", sort=False):
        ylabel = response_title("", shared(rows["treatment"]), rows["cumulative"].all())
        factor = shared(rows["factor"]) or ("rescaled" if rows["factor"].any() else "")
        ylabel = f"{ylabel}, {factor}" if factor else str(ylabel)
        drawn.append(rows.assign(title=str(shared(rows["outcome"])), ylabel=ylabel))
    frame = pd.concat(drawn).sort_index()
    pairs = zip(frame["specification"], frame["regime"], strict=True)
    frame["line"] = [", ".join(filter(None, pair)) for pair in pairs]
    return plot_paths(frame, bands, shared_unit(specifications), ax)


def with_intervals(
    frame: pd.DataFrame, specifications: Mapping[str, Names], band: str, alpha: float
) -> pd.DataFrame:
    """Add each row's confidence set. A bare regressor has no Anderson-Rubin set, and goes."""
    sets = {}
    for key, names in specifications.items():
        try:
            sets[key] = confidence_sets(names.results, band, alpha)
        except LPIVError as error:
            if not key:
                raise
            raise LPIVError(f"In {str(key)!r}: {error}") from None
    pairs = zip(frame["specification"], frame["name"], strict=True)
    found = pd.Series([sets[key].get(name) for key, name in pairs], frame.index, dtype=object)
    return frame.assign(intervals=found)[found.notna()]


def shared_unit(specifications: Mapping[str, Names]) -> str:
    """Return the unit of the horizons. Data without dates counts as any unit."""
    units = {names.results.fit.calendar.period for names in specifications.values()}
    return units.pop() if len(units) == 1 else "period"


def first_stage_figure(names: Names, ax: Any) -> Figure:
    """Draw the statistic that decides whether the first stage is weak."""
    results = names.results
    stage = first_stage(results)
    if stage.empty:
        raise LPIVError(
            "These results have no instrumented treatment, and so no first stage. Name an "
            "instrument, as in y ~ [w ~ z]."
        )
    several = len(results.fit.info.endogenous) > 1
    frame = stage.assign(
        statistic=stage["f_stat" if several else "effective_f"],
        ylabel="Conditional F" if several else "Effective F",
        title=[f"First stage of {names.variable(name)}" for name in stage["treatment"]],
        line=[str(names.regime(level)) for level in stage.get("regime", [None] * len(stage))],
    )
    # Outcomes differ in their first stages only when their samples do.
    places = ["title", "line", "horizon"]
    first = frame.groupby(places)["statistic"].transform("first")
    if np.allclose(frame["statistic"], first, rtol=1e-6, equal_nan=True):
        frame = frame.drop_duplicates(places)
    else:
        frame["title"] += [f", for {names.variable(name)}" for name in frame["outcome"]]
    threshold = "Rule of thumb" if several else "Critical value (5% test of 10% bias)"
    return diagnostics.plot_strength(frame, threshold, results.fit.calendar.period, ax)


def folds_figure(results: Responses, h: int | None, ax: Any) -> Figure:
    """Draw the folds of the first outcome and regime at a horizon."""
    info, view = results.fit.info, results.view
    if results.methods[0].n_folds is None:
        raise LPIVError("This fit is not cross-fitted, so it has no folds. Fit with folds=5.")
    h = min(view.levels("horizon"), key=abs) if h is None else check_integer("h", h)
    cell = next(cell for cell in results.select(horizon=[h]).cells if cell.horizon == h)
    splits = [
        (cell.rows.date[training], cell.rows.date[cell.fold == fold])
        for fold, training in enumerate(cell.training)
    ]
    where = "" if cell.regime is None else f", {info.regime} = {cell.regime}"
    title = f"Folds for {cell.outcome} at horizon {h}{where}"
    return diagnostics.plot_splits(results.fit.calendar.index, splits, title, ax)


def influence_figure(names: Names, h: int, ax: Any) -> Figure:
    """Draw each date's contribution to each response at a horizon."""
    part = names.results.select(horizon=[check_integer("h", h)])
    if part.identities.all():
        raise LPIVError(
            f"At horizon {h} the response holds by construction, so no date moves it. Choose "
            "another horizon."
        )
    view, titles = part.view, []
    for label in view.labels:
        treatment = names.variable(label.treatment) if len(view.levels("treatment")) > 1 else ""
        title = names.variable(label.outcome)
        title = response_title(title, treatment) if treatment else title
        titles.append(", ".join(filter(None, [title, names.regime(label.regime), f"horizon {h}"])))
    frame = influence(part).set_axis(titles, axis="columns").loc[:, ~part.identities]
    return diagnostics.plot_contributions(frame.where(frame != 0), "Effect on the estimate", ax)
