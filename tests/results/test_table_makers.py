"""Results in the table makers that statsmodels users already have."""

import re

import pytest
import statsmodels.formula.api as smf
from maketables import ETable
from stargazer.stargazer import Stargazer
from statsmodels.iolib.summary2 import summary_col

import lpiv
from tests.results.shown import fit, monthly

MAKERS = {
    "summary_col": lambda fits: summary_col(fits, stars=True, float_format="%.3f").as_text(),
    "stargazer html": lambda fits: Stargazer(fits).render_html(),
    "stargazer latex": lambda fits: Stargazer(fits).render_latex(),
    "maketables": lambda fits: ETable(fits).make(type="tex"),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_results_render_beside_a_statsmodels_fit(make, tmp_path):
    fit(learner="ridge").rescale(2).save(tmp_path / "fit.lpiv")
    fits = [fit(), lpiv.load(tmp_path / "fit.lpiv"), fit("v + w ~ [w ~ z]", 1)]
    fits.append(smf.ols("y ~ w", monthly()).fit())
    table = make(fits)
    for results in fits:
        for coef, error in zip(results.params, results.bse, strict=True):
            if error:
                assert f"{coef:.3f}" in table
                assert f"({error:.3f})" in table
    assert "w.h4" in table
    assert "nan" not in table


@pytest.mark.parametrize("name", ["stargazer html", "maketables"])
def test_the_sample_size_is_shown_and_no_r2_is_made_up(name):
    assert "238" in MAKERS[name]([fit()])
    assert not hasattr(fit(), "rsquared")


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_an_identity_has_no_stars(make):
    results = fit("longdiff(y) + w ~ [w ~ z]", range(-1, 1))
    assert {0, 1} <= set(results.params)
    table = re.sub(
        r"</?sup>|[$^{}]|\\ast", lambda found: "*" * ("ast" in found[0]), make([results])
    )
    starred = re.findall(r"(\d\.\d{3}) ?\*", table)
    assert starred
    assert {"0.000", "1.000"}.isdisjoint(starred)
