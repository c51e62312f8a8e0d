"""The experiments behind docs/panels.rst. Each maps a seed to {(row, column): outcome}."""

from functools import partial

from benchmarks.coverage_studies import covers
from lpiv.errors import quietly
from lpiv.simulation import PanelDesign

COVARIANCES = {
    "clusters by unit": {"cov_type": "cluster", "cov_kwds": {"groups": "unit"}},
    "Driscoll-Kraay": {"cov_type": "HAC"},
}


def study(design, fits, seed):
    """Each fit under the default covariance, and the first one under the others too."""
    draw, results, out = design.draw(seed), {}, {}
    with quietly():
        model = draw.model()
        for row, options in fits.items():
            results[row] = model.fit(n_jobs=1, **options)
        for name, options in COVARIANCES.items():
            row = next(iter(fits))
            results[f"{row}, {name}"] = results[row].get_robustcov_results(
                options["cov_type"], **options.get("cov_kwds", {})
            )
    for row, res in results.items():
        errors = res.params - draw.truth
        for horizon, covered, error in zip(
            design.horizons, covers(res, draw.truth), errors, strict=True
        ):
            out[row, f"Coverage, h = {horizon}"] = covered
            out[row, f"Bias, h = {horizon}"] = error
    return out


LASSO, OLS, JACKKNIFE = {"learner": "lasso"}, {"learner": "ols"}, {"bias_correction": True}

STUDIES = {
    "panel": partial(study, PanelDesign(horizons=[0, 4, 8]), {"Lasso": LASSO}),
    "panel-learners": partial(
        study, PanelDesign(), {"Post-lasso": {"learner": "post-lasso"}, "OLS": OLS}
    ),
    "panel-dense": partial(study, PanelDesign(decay=1.0), {"Lasso": LASSO, "OLS": OLS}),
    "panel-common-shock": partial(
        study, PanelDesign(common_shock=1.0, horizons=[0, 4, 8]), {"Lasso": LASSO}
    ),
    "panel-short": partial(
        study,
        PanelDesign(n_units=200, n_periods=20, n_controls=8, horizons=[0, 4, 8]),
        {"OLS": OLS, "OLS, jackknife": OLS | JACKKNIFE},
    ),
}
