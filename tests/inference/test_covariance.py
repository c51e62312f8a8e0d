"""Joint covariances, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, stats

import lpiv
from lpiv.inference.cosines import cosine_sum
from tests.economy import bartlett, economy, model, partial, regression


def influence(data, h):
    rows, controls = regression(data, h)
    y, w, z = partial(rows[["lead", "w", "z1"]], controls).to_numpy().T
    series = z * (y - w * (z @ y) / (z @ w)) / (z @ w)
    return rows["y"] * 0 + series


def test_horizons_and_gaps_meet_on_the_calendar():
    data = economy()
    data.iloc[[50, 120]] = np.nan
    series = np.column_stack([influence(data, h).reindex(data.index).fillna(0) for h in (0, 5, 9)])
    res = model(data=data, horizons=[0, 5, 9]).fit("ols")
    errors = np.sqrt([bartlett(series[:, k], lags).item() for k, lags in enumerate([4, 6, 10])])
    widest = bartlett(series, 10)
    scale = errors / np.sqrt(np.diag(widest))
    assert_allclose(res.cov_params(), widest * np.outer(scale, scale), rtol=1e-8)
    # A test takes the widest bandwidth of the series that it involves, and no wider.
    difference = bartlett(series[:, 0] - series[:, 1], 6).item()
    assert_allclose(res.t_test("w.h0 = w.h5").sd, np.sqrt(difference), rtol=1e-8)
    both = res.params.to_numpy()[:2]
    expected = both @ np.linalg.solve(bartlett(series[:, :2], 6), both)
    assert_allclose(res.wald_test("w.h0, w.h5").statistic, expected, rtol=1e-8)


@pytest.mark.parametrize("n_terms", [None, 7])
def test_ewc_with_its_t_and_f_distributions(n_terms):
    data = economy()
    res = model(common_sample=True, horizons=1).fit(
        "ols", cov_type="EWC", cov_kwds={"n_terms": n_terms}
    )
    v = n_terms or 13  # floor(0.4 * 197^(2/3))
    series = np.column_stack([influence(data[:-1], 0), influence(data, 1)])
    cosines = fft.dct(series, norm="ortho", axis=0)[1 : v + 1]
    matrix = len(series) * cosines.T @ cosines / v
    assert_allclose(res.cov_params(), matrix, rtol=1e-8)
    assert_allclose(res.pvalues, 2 * stats.t.sf(abs(res.tvalues), v), rtol=1e-8)
    assert_allclose(res.conf_int(0.1).T, stats.t.interval(0.9, v, res.params, res.bse), rtol=1e-8)
    assert_allclose(res.t_test(np.eye(2)).conf_int(), res.conf_int(), rtol=1e-8)
    f = res.params @ np.linalg.solve(matrix, res.params) * (v - 1) / (2 * v)
    test = res.wald_test(np.eye(2))
    assert (test.df_num, test.df_denom) == (2, v - 1)
    assert_allclose([test.fvalue, test.pvalue], [f, stats.f.sf(f, 2, v - 1)], rtol=1e-7)


def test_ewc_counts_the_freedom_of_a_series_confined_to_few_dates():
    rows = np.arange(200, 250)
    values = np.random.default_rng(0).standard_normal((50, 4000))
    sums, values = values.sum(axis=0), values - values.mean(axis=0)
    variances, df = [], []
    for block in np.split(values, 40, axis=1):
        matrix, found = cosine_sum([(rows, block, np.arange(len(block.T)))], 500, 25, len(block.T))
        variances += list(np.diag(matrix))
        df += list(found)
    assert np.mean(variances) == pytest.approx(50, rel=0.05)
    assert np.mean(df) == pytest.approx(2 * np.mean(variances) ** 2 / np.var(variances), rel=0.15)
    assert 0.935 < np.mean(abs(sums) < stats.t.ppf(0.975, df) * np.sqrt(variances)) < 0.99


def test_a_rare_regime_has_fewer_degrees_of_freedom():
    data = economy(n=500).assign(rare=np.arange(500) // 100 == 2)
    res = model(data=data, regime="rare", horizons=0).fit("ols", cov_type="EWC")
    assert res.t_test("w[rare=1].h0").df_denom == 8  # floor(0.4 * 100^(2/3))
    assert 3 < res.wald_test("w[rare=1].h0 = w[rare=0].h0").df_denom < 15  # of 25 cosines


@pytest.mark.parametrize(
    "covariance",
    [
        ("HAC", None),
        ("HAC", {"kernel": "qs"}),
        ("HAC", {"kernel": "parzen"}),
        ("EWC", None),
        ("HC1", None),
    ],
)
def test_a_new_covariance_equals_a_refit(covariance):
    fitted = model("y + w ~ [w ~ z1]", horizons=8)
    swapped = fitted.fit("ridge", cov_type="HC0").get_robustcov_results(*covariance)
    refit = fitted.fit("ridge", cov_type=covariance[0], cov_kwds=covariance[1])
    assert swapped.to_frame().equals(refit.to_frame())
    assert_allclose(np.diag(swapped.cov_params()), swapped.bse**2)
    assert np.linalg.eigvalsh(swapped.cov_params()).min() > -1e-12


def test_large_wald_tests():
    res = model(horizons=20).fit("ols")
    with pytest.warns(lpiv.LPIVWarning, match="21 restrictions.*path_test"):
        res.wald_test(np.eye(21))
    with pytest.raises(lpiv.LPIVError, match="21 restrictions are too many for an EWC"):
        res.get_robustcov_results("EWC").wald_test(np.eye(21))


def test_redundant_and_contradictory_restrictions():
    res = model().fit("ols")
    plain, redundant = (
        res.wald_test("w.h0 = 0.5, w.h1 = 0.5" + more) for more in ("", ", w.h0 = w.h1")
    )
    assert_allclose(redundant.pvalue, plain.pvalue)
    with pytest.raises(lpiv.LPIVError, match="contradict"):
        res.wald_test("w.h0 = 0, w.h0 = 1")
