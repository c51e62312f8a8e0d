"""The experiments behind docs/change-over-time.rst and docs/smoothing.rst."""

import warnings
from dataclasses import replace
from functools import partial

import lpiv
from benchmarks.coverage_studies import covers, length
from lpiv.simulation import DriftDesign, ProxySVAR

HORIZONS = [0, 4, 12]
STABLE = DriftDesign(change="none", horizons=HORIZONS)
DRIFT, BREAK = replace(STABLE, change="drift"), replace(STABLE, change="break")
FACTORS = DriftDesign(n_factors=4, n_controls=100)
CUBIC, KNOWN = {"drift": 3}, {"breaks": [BREAK.break_date]}


def fit(model, learner=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lpiv.LPIVWarning)  # a plain fit does badly here
        return model.fit(learner, n_jobs=1, **options)


def effects(cases, seed):
    """Measure coverage, the error at the first horizon, and how often the summary flags drift."""
    out = {}
    for row, (design, options) in cases.items():
        draw = design.draw(seed)
        res = fit(draw.model(), **options)
        out[row, "Squared error"] = (res.params - draw.truth).iloc[0] ** 2
        out[row, "Flagged"] = res.drift_test()["pvalue"].min() < 0.05
        for h, covered in zip(design.horizons, covers(res, draw.truth), strict=True):
            out[row, f"Coverage, h = {h}"] = covered
    return out


def response(seed):
    """Measure the stability test, and the intervals of over_time at h = 0."""
    out = {}
    for row, design in {
        "Constant": STABLE,
        "From -0.25 to 1.25": replace(STABLE, impact=(-0.25, 1.25)),
        "From 0 to 1 and back": replace(STABLE, impact=(0, 1, 0), horizons=0),
    }.items():
        res = fit(design.draw(seed).model(), "ols")
        for test in res.stability_test().itertuples():
            out[row, f"Rejects, h = {test.horizon}"] = test.pvalue < 0.05
        path = res.over_time(0)
        covered = design.responses[0][path.index].between(path["lower"], path["upper"])
        out[row, "Covers, middle four fifths"] = covered.loc[50:449].mean()
        for date in (1, 50, 250, 449, 499):
            out[row, f"Covers, t = {date}"] = covered[date]
    res = fit(ProxySVAR(horizons=HORIZONS).draw(seed).model(), "ols")
    for test in res.stability_test().itertuples():
        out["Constant, persistent VAR", f"Rejects, h = {test.horizon}"] = test.pvalue < 0.05
    return out


def smoothing(seed):
    out = {}
    for label, design in {
        "Slow response": ProxySVAR(horizons=12),
        "Quick decay": replace(STABLE, n_controls=2, persistence=0.5, horizons=12),
    }.items():
        draw = design.draw(seed)
        plain = fit(draw.model(), "ols")
        for row, res in {label: plain, f"{label}, smoothed": plain.smooth()}.items():
            pointwise = covers(res, draw.truth)
            out[row, "h = 0"], out[row, "h = 2"] = pointwise[0], pointwise[2]
            out[row, "Mean over h"] = pointwise.mean()
            out[row, "Sup-t band"] = covers(res, draw.truth, simultaneous=True).all()
            out[row, "Length"] = length(res)
            out[row, "Squared error"] = ((res.params - draw.truth) ** 2).mean()
    return out


def at(cases, horizons):
    return {row: (replace(one, horizons=horizons), how) for row, (one, how) in cases.items()}


MAIN = {"No change": (STABLE, CUBIC), "Drift": (DRIFT, CUBIC), "Break": (BREAK, KNOWN)}
LOADINGS = {"Factors, drifting loadings": (replace(FACTORS, loading_drift=0.5), CUBIC)}
OTHERS = {"Faint drift": (DriftDesign(confounding=0.25), CUBIC), "Factors": (FACTORS, CUBIC)}
FURTHER = {
    "Break given 12 dates late": (BREAK, {"breaks": [BREAK.break_date + 12]}),
    "No change, plain fit": (STABLE, {}),
}
OLS = {f"{row}, OLS": (one, how | {"learner": "ols"}) for row, (one, how) in MAIN.items()}
PLAIN = {row: (one, {}) for row, (one, _) in (MAIN | LOADINGS | OTHERS).items()}
STUDIES = {
    "drift": partial(effects, at(MAIN | LOADINGS | FURTHER, 0)),
    "drift-horizons": partial(effects, at(MAIN, [4, 12])),
    "drift-more": partial(effects, OTHERS | OLS),
    "drift-ignored": partial(effects, at(PLAIN, 0)),
    "stability": response,
    "smoothing": smoothing,
}
