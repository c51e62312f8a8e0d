"""The experiments behind docs/robustness.rst. The bootstrap takes 199 draws throughout."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import lpiv
from benchmarks.coverage_levels import DESIGNS
from benchmarks.coverage_studies import both, covers
from lpiv.simulation import ProxySVAR

DRAWS = 199


def autoregression(root, seed, garch=False):
    """Montiel Olea and Plagborg-Møller's AR(1), begun at zero, with one lag as the control."""
    shocks, variance = np.random.default_rng(seed).standard_normal(240), 1.0
    for t in range(240 * garch):
        shocks[t] *= np.sqrt(variance)
        variance = 0.05 + 0.15 * shocks[t] ** 2 + 0.8 * variance
    data, horizons = pd.DataFrame({"y": lfilter([1], [1, -root], shocks)}), [1, 6, 12, 36, 60]
    model = lpiv.LPIV.from_formula("y ~ y | lags(y, 1)", data, horizons=horizons)
    return model, pd.Series(root ** np.array(horizons), horizons)


def instrumented(noise, seed):
    """A persistent outcome, and an instrument that is the shock plus so much noise."""
    e, v, u, w = np.random.default_rng(seed).standard_normal((4, 340))
    x, y = lfilter([1], [1, -0.5], e + u), lfilter([1], [1, -0.95], e + u / 2 + w)
    data, horizons = pd.DataFrame({"z": e + noise * v, "x": x, "y": y})[100:], [1, 6, 12, 20]
    model = lpiv.LPIV.from_formula("y ~ [x ~ z] | lags(y + x + z, 2)", data, horizons=horizons)
    return model, pd.Series(0.95 ** np.array(horizons), horizons)


def drawn(res, seed, method="wild"):
    """Return the bootstrapped results, and whether they came with a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lpiv.LPIVWarning)
        return res.bootstrap(DRAWS, method, seed, n_jobs=1), bool(caught)


def pointwise(designs, methods, seed):
    """Nominal 90% intervals with HC1 errors, on 240 dates."""
    out = {}
    for label, design in designs.items():
        model, truth = design(seed)
        res = model.fit("ols", cov_type="HC1", n_jobs=1)
        versions = {"normal": (res, False)} | {name: drawn(res, seed, name) for name in methods}
        for name, (version, warned) in versions.items():
            lower, upper = version.conf_int(0.1).to_numpy().T
            for horizon, hit in ((lower <= truth) & (truth <= upper)).items():
                out[f"{label}, {name}", f"h = {horizon}"] = hit
            out[f"{label}, {name}", "Warned"] = warned
    return out


def bands(n_periods, fits, seed):
    """Nominal 95% intervals and bands on the proxy SVAR's 21 horizons."""
    draw, out = ProxySVAR(n_periods=n_periods).draw(seed), {}
    model = draw.model()
    ols = partial(model.fit, "ols", n_jobs=1)
    estimators = {
        "OLS": ols,
        "OLS, bias-corrected": lambda: ols(bias_correction=True),
        "OLS, bootstrap": lambda: drawn(ols(), seed)[0],
        "OLS, jackknife, bootstrap": lambda: drawn(ols(adjust="jackknife"), seed)[0],
        "VAR": model.fit_var,
    }
    for row in fits:
        res = estimators[row]()
        out[row, "Each horizon"] = covers(res, draw.truth).mean()
        out[row, "Length"] = np.diff(res.conf_int()).mean()
        out[row, "Band"] = covers(res, draw.truth, simultaneous=True).all()
        out[row, "Bias, h = 10"] = (res.params - draw.truth)["w.h10"]
    return out


def learner(design, seed):
    """Nominal 95% intervals of a lasso with its own lags kept, on a design of docs/levels.rst."""
    data, outcome, regressor, controls, truth = design(seed)
    formula = f"{outcome} ~ {regressor} | {controls}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lpiv.LPIVWarning)
        res = lpiv.LPIV.from_formula(formula, data, horizons=truth.index).fit("auto", n_jobs=1)
    out = {}
    for row, version in (both(res) | {"Bootstrap": drawn(res, seed)[0]}).items():
        hits, lengths = covers(version, truth.to_numpy()), np.diff(version.conf_int()).ravel()
        for horizon, hit, length in zip(truth.index, hits, lengths, strict=True):
            out[row, f"h = {horizon}"], out[row, f"Length, h = {horizon}"] = hit, length
    return out


AR, UNIT_ROOT = {"AR(1), 0.95": partial(autoregression, 0.95)}, partial(autoregression, 1.0)
IV = {f"Noise {noise}": partial(instrumented, noise) for noise in (0.5, 1, 2)}
GARCH = {"AR(1), 0.95, GARCH": partial(autoregression, 0.95, garch=True)}

STUDIES = {
    "bootstrap-ar": partial(pointwise, AR, ["wild"]),
    "bootstrap-unit-root": partial(pointwise, {"Unit root": UNIT_ROOT}, ["wild"]),
    "bootstrap-iv": partial(pointwise, IV, ["wild"]),
    "bootstrap-blocks": partial(pointwise, GARCH, ["wild", "block"]),
    "bootstrap-bands-250": partial(bands, 250, ["OLS, bootstrap"]),
    "bootstrap-bands-500": partial(bands, 500, ["OLS, bootstrap"]),
    "bootstrap-jackknife": partial(bands, 250, ["OLS, jackknife, bootstrap"]),
    "bias-and-var": partial(bands, 250, ["OLS", "OLS, bias-corrected", "VAR"]),
}
if "quarterly" in DESIGNS:
    STUDIES["bootstrap-learner"] = partial(learner, DESIGNS["quarterly"])
