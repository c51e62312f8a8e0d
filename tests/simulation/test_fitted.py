"""The design that is fitted to a user's frame."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

import lpiv
from lpiv.simulation import FittedDesign, ProxySVAR, monte_carlo


@pytest.fixture(scope="module")
def narrow():
    return ProxySVAR(n_periods=300).draw(0).data.drop(columns="z")


@pytest.fixture(scope="module")
def wide():
    """Forty drifting series in levels, which share a random walk and a cycle."""
    random = np.random.default_rng(0)
    shocks = random.standard_normal((300, 2))
    factors = np.column_stack([shocks[:, 0].cumsum(), lfilter([1], [1, -0.6], shocks[:, 1])])
    loadings = np.vstack([np.ones(40), random.standard_normal(40)])
    values = factors @ loadings + 0.3 * random.standard_normal((300, 40))
    return pd.DataFrame(100 + values + 0.5 * np.arange(300)[:, None]).add_prefix("x")


def test_the_truth_of_a_var_is_its_recursive_response_with_the_treatment_first():
    data = ProxySVAR(n_periods=8000).draw(0).data[["y1", "y2", "w"]]
    design = FittedDesign(data, ["y1", "y2"], "w", horizons=6, lags=2)
    expected = VAR(data[["w", "y1", "y2"]].to_numpy()).fit(2).orth_ma_rep(6)[:, :, 0]
    assert design.n_factors is None
    # The gap is the correction of the VAR's bias, of order 1 / T.
    assert_allclose(design.responses[["w", "y1", "y2"]], expected / expected[0, 0], atol=0.004)


@pytest.mark.parametrize("frame", ["narrow", "wide"])
def test_a_long_draw_gives_the_truth(frame, request):
    data = request.getfixturevalue(frame)
    first, second, third = data.columns[:3]
    options = {"horizons": [-2, 0, 3], "lags": 2, "n_periods": 20_000}
    draw = FittedDesign(data, [second, third], first, **options).draw(1)
    res = draw.model(controls=[first, second, third]).fit("ols")
    assert res.params.index.equals(draw.truth.index)
    assert (abs(res.params - draw.truth) < 3 * res.bse).all()
    assert abs(draw.truth).max() > 10 * res.bse.max()


def test_levels_keep_their_drift_persistence_and_cointegration(wide):
    design = FittedDesign(wide, "x1", "x0")
    draws = [design.draw(seed).data.drop(columns="z") for seed in range(10)]
    assert design.n_factors == 2
    for figure in (lambda data: data.diff().mean().mean(), lambda data: data.diff().std().mean()):
        assert_allclose(np.mean([figure(draw) for draw in draws]), figure(wide), rtol=0.15)
    spread = (wide["x0"] - wide["x1"]).std()
    assert max((draw["x0"] - draw["x1"]).std() for draw in draws) < 2 * spread
    cycles = [draw.mean(axis=1) - 0.5 * np.arange(300) for draw in draws]
    assert np.median([each.autocorr() for each in cycles]) > 0.95


def test_an_explosive_sample_gives_a_design_that_does_not_explode(narrow):
    data = narrow.assign(y2=narrow["y2"] + 1.03 ** np.arange(300))
    assert abs(FittedDesign(data, "y1", "w", horizons=[3000]).responses).max(axis=None) < 1e3


def test_confounding_makes_the_instrument_need_the_confounders_lags(narrow):
    options = {"horizons": 0, "confounder": "y2", "confounding": 2, "n_periods": 5000}
    draw = FittedDesign(narrow.assign(y2=narrow["y2"].cumsum()), "y1", "w", **options).draw(0)
    without, given = (draw.model(controls=each).fit("ols") for each in ([], ["w", "y1", "y2"]))
    assert abs(without.params - draw.truth).item() > 5 * without.bse.item()
    assert abs(given.params - draw.truth).item() < 3 * given.bse.item()


def test_monte_carlo_takes_it_with_awkward_names_and_ragged_ends(narrow):
    data = narrow.set_axis(["S&P 500", "z", "lambda"], axis=1).copy()
    data.iloc[:5, 1] = data.iloc[-3:, 2] = np.nan
    design = FittedDesign(data, ["z", "lambda"], "S&P 500", horizons=1)
    assert design.draw(0).data.equals(design.draw(0).data)
    assert design.draw(0).data.shape == (292, 4)
    results = monte_carlo(design, {"OLS": lambda draw: draw.model().fit("ols")}, replications=12)
    assert results.summary()["coverage"].mean() > 0.8


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda data: data.to_numpy(), {}, "must be a DataFrame"),
        (lambda data: data.assign(note="a"), {}, "note does not"),
        (lambda data: data.assign(t=np.arange(300)), {}, "t is a constant or a trend"),
        (lambda data: data.assign(sum=data.w + data.y1), {}, "combination of the others"),
        (lambda data: data.assign(y2=data.y2.mask(data.index == 9)), {}, "y2 has missing values"),
        (lambda data: data.drop(index=9), {}, "none left out"),
        (lambda data: data[:15], {"n_factors": None}, "needs 22 complete dates"),
        (lambda data: data, {"n_factors": 3}, "below the 3 series"),
        (lambda data: data, {"confounder": "y22"}, "Did you mean 'y2'"),
    ],
)
def test_bad_input(narrow, change, options, message):
    with pytest.raises(lpiv.LPIVError, match=message):
        FittedDesign(change(narrow), "y1", "w", **options)
