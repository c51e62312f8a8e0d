"""The summary of a fit: what was done, what to beware of, and the estimates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lpiv.errors import listing
from lpiv.estimation import Responses
from lpiv.inference.wald import WORST_SIZE, chi_squared_size
from lpiv.report.estimates import path_format, path_section
from lpiv.report.layout import Layout, join
from lpiv.report.numbers import format_range
from lpiv.results.display.captions import (
    Names,
    counted,
    describe_learners,
    describe_sample,
    horizon_list,
    response_title,
)
from lpiv.results.estimates import first_stage, nuisance_fit
from lpiv.results.intervals import to_frame

# A learner is flagged once its squared error is a quarter above the mean's at most horizons,
# or twice the mean's at any. Chance alone puts a sound learner a few percent above.
_POOR_TYPICAL_R2 = -0.25
_POOR_WORST_R2 = -1.0
# Controls per date, fitted on those very dates, past which 95% intervals can cover under 90%.
_MANY_CONTROLS = 0.1
_WEIGHTINGS = {"2sls": "2SLS", "identity": "identity", "gmm": "two-step GMM"}


def summary_layout(
    names: Names, alpha: float, digits: int | None, caption: str, notes: tuple[str, ...]
) -> Layout:
    """Lay out the summary of some results."""
    results = names.results
    view, info = results.view, results.fit.info
    frame = to_frame(results, alpha).assign(identity=results.identities)
    statistic = "t" if results.covariance.use_t else "z"
    header = ["h", "Estimate", "Std. err.", statistic, f"P>|{statistic}|"]
    header += [f"[{alpha / 2:.10g}", f"{1 - alpha / 2:.10g}]", "Obs."]
    with_f = bool(frame["first_stage_f"].notna().any())
    sections = []
    for rows in view.paths.values():
        label, path = view.labels[rows[0]], frame.iloc[rows]
        title = response_title(
            names.variable(label.outcome), names.variable(label.treatment), view.cumulative
        )
        if label.regime is not None:
            title = join(title, ", ", names.regime(label.regime))
        sections.append(path_section(path, title, path_format(path, digits), with_f))

    key = f"h is the horizon in {results.fit.calendar.period}s."
    if frame["horizon"].min() < 0:
        key += " Negative horizons are placebos."
    if with_f:
        conditional = ", given the other treatments" if len(info.endogenous) > 1 else ""
        key += f" F is the first-stage statistic{conditional}."
    key += " Intervals are pointwise."
    return Layout(
        header=((*header, *["F"] * with_f),),
        sections=tuple(sections),
        stubs=0,
        caption=caption or "Local projection" + " with instruments" * bool(info.endogenous),
        facts=tuple((name, text) for name, text in _facts(results) if text),
        alerts=tuple(
            alert
            for check in (_weak_first_stage, _poor_learner, _many_controls, _short_sample)
            for alert in check(results)
        ),
        notes=(" ".join([key, *view.notes]), *notes),
    )


def _facts(results: Responses) -> Iterator[tuple[str, str]]:
    info, calendar, cells = results.fit.info, results.fit.calendar, results.cells
    method = results.methods[0]
    outcomes = list(dict.fromkeys(cell.outcome for cell in cells))
    if info.formula:
        yield "Formula", info.formula
    else:
        yield "Outcomes", listing(outcomes)
        yield "Treatments", listing(info.treatments)
        yield "Instruments", listing(info.excluded)
    hidden = set(info.outcomes) - set(outcomes) - set(info.treatments)
    transforms = [f"{name}: {how}" for name, how in info.transforms.items() if name not in hidden]
    yield "Transformed", "; ".join(transforms)

    yield "Sample", describe_sample(results)
    yield (
        "Observations",
        "; ".join(
            format_range(len(cell.rows) for cell in cells if cell.regime == level)
            + ("" if level is None else f" where {info.regime} = {level}")
            for level in dict.fromkeys(cell.regime for cell in cells)
        ),
    )
    reach = f", up to lag {info.control_lags}" if info.control_lags else ""
    yield "Controls", f"{info.n_controls:,}{reach}" if info.n_controls else "none"
    yield "Dropped controls", listing(info.dropped_controls, most=12)
    if method.events:
        yield "Event dummies", f"{listing(method.events, most=12)} (partialled out by OLS)"
    yield "Learner", describe_learners(results)
    if method.n_folds is None:
        yield "Folds", "none (no cross-fitting)"
    else:
        kind = f"from {method.splitter}" if method.splitter else "contiguous"
        buffer = counted((cell.buffer for cell in cells), calendar.period)
        yield "Folds", f"{method.n_folds} {kind}, with a buffer of {buffer}"
    if len(info.instruments) > len(info.treatments):
        yield "Weighting", _WEIGHTINGS[method.weighting]
    yield "Covariance", results.describe_covariance()
    if method.jackknife:
        yield "Score", "block jackknife"
    else:
        fit = "each fold's fit" if method.n_folds else "the learner's fit"
        yield "Score", f"adjusted for {fit}" if method.adjusted else "not adjusted"


def _weak_first_stage(results: Responses) -> Iterator[str]:
    info, stage = results.fit.info, first_stage(results)
    weak = stage[stage["weak"]]
    if weak.empty:
        return
    several = len(info.endogenous) > 1
    statistic = weak["f_stat" if several else "effective_f"]
    places = listing(
        f"{rows['treatment'].iloc[0]} at {horizon_list(rows['horizon'])}{_where(rows, info.regime)}"
        for _, rows in weak.groupby([c for c in ("treatment", "regime") if c in weak], sort=False)
    )
    if several:
        remedy = "Use anderson_rubin_test(), which stays valid"
    else:
        remedy = "Report anderson_rubin_set(), which stays valid"
    if results.view.has_sums:
        remedy += ", on the results before cumulative() or contrast()"
    yield (
        f"Warning: weak first stage for {places}. There the "
        f"{'conditional' if several else 'effective'} F is {format_range(statistic, 1)}, below "
        f"the critical value of {format_range(weak['critical_value'], 1)}, so these intervals "
        f"and p-values can mislead. {remedy}."
    )


def _poor_learner(results: Responses) -> Iterator[str]:
    info, fit = results.fit.info, nuisance_fit(results).dropna(subset="r2")
    found, roles, method = [], set(), results.methods[0]
    for (role, name, *_), rows in fit.groupby(
        [column for column in ("role", "variable", "regime") if column in fit], sort=False
    ):
        typical, worst = np.median(rows["r2"]), rows["r2"].min()
        if typical < _POOR_TYPICAL_R2 or worst < _POOR_WORST_R2:
            roles.add(role)
            found.append(f"{name}{_where(rows, info.regime)} (R2 as low as {worst:.2f})")
    if not found:
        return
    if all(method.learners[role] == "zero" for role in roles):
        remedy = "Its mean is not zero: use the learner 'mean'."
    else:
        remedy = (
            "That adds noise and can bias the estimates. Try a learner that shrinks more, fewer "
            "controls, differences of trending series, or dummies for outliers."
        )
    yield (
        "Warning: the learner predicts clearly worse than the mean for "
        f"{listing(dict.fromkeys(found), most=4)}. {remedy} See nuisance_fit."
    )


def _many_controls(results: Responses) -> Iterator[str]:
    method = results.methods[0]
    if method.n_folds is not None or method.jackknife:
        return
    sizes = [
        (cell.moments.sample.n_nuisance - 1, len(cell.rows))
        for cell in results.cells
        if not cell.estimate.is_identity
    ]
    controls, dates = max(sizes, key=lambda size: size[0] / size[1], default=(0, 1))
    if controls > _MANY_CONTROLS * dates:
        remedy = "adjust='jackknife'" if set(method.learners.values()) == {"OLS"} else "folds"
        yield (
            f"Warning: {controls:,} controls were fitted on {dates:,} dates without cross-fitting, "
            f"so the standard errors tend to be too small. Use {remedy}, or fewer controls."
        )


def _short_sample(results: Responses) -> Iterator[str]:
    covariance = results.covariance
    horizons = [
        cell.horizon
        for cell in results.cells
        if not cell.estimate.is_identity
        and chi_squared_size(1, covariance.ignored_noise_df(cell.moments.sample)) > WORST_SIZE
    ]
    if horizons:
        yield (
            f"Warning: at {horizon_list(horizons)} the HAC lags span much of the sample, so the "
            "standard errors are noisy and too small. Use shorter horizons or a longer sample; "
            "cov_type='EWC' allows for the noise."
        )


def _where(rows: pd.DataFrame, regime: str | None) -> str:
    return "" if regime is None else f" where {regime} = {rows['regime'].iloc[0]}"
