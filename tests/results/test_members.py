"""Names, selections and derived results."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lpiv
from tests.economy import economy, model


@pytest.fixture(scope="module")
def res():
    return model("y + y2 ~ [w + v ~ z1 + z2]", horizons=2).fit("ols", cov_kwds={"maxlags": 4})


def test_names_run_by_outcome_treatment_regime_and_horizon():
    data = economy().assign(phase=np.repeat(["early", "late"], 100))
    fitted = model("y2 + y ~ v + [w ~ z1]", data, horizons=1, regime="phase")
    res = fitted.fit("ols")
    assert res.params.index.tolist() == [
        f"{outcome}:{treatment}[phase={level}].h{h}"
        for outcome in ("y2", "y")
        for treatment in "vw"
        for level in ("early", "late")
        for h in (0, 1)
    ]
    assert res.model is fitted
    assert res.response_matrix(1, "late").loc["y", "v"] == res.params["y:v[phase=late].h1"]
    assert res.to_frame().columns[:4].tolist() == ["outcome", "treatment", "regime", "horizon"]
    with pytest.raises(lpiv.LPIVError, match="regime= early, late"):
        res.response_matrix(1)


def test_the_tidy_frame(res):
    columns = "outcome treatment horizon coef std_err z pvalue lower upper nobs first_stage_f"
    assert res.to_frame().columns.tolist() == columns.split()
    assert res.conf_int().columns.tolist() == [0, 1]
    assert (res.nobs, res.select(horizons=[2]).nobs) == (198, 196)


def test_selection(res):
    part = res["y2"].select(treatment="v", horizons=1)
    assert part.params.to_dict() == {f"v.h{h}": res.params[f"y2:v.h{h}"] for h in (0, 1)}
    assert part.first_stage.index.tolist() == ["v.h0", "v.h1"]
    assert set(part.nuisance_fit["outcome"]) == {"y2"}
    tests = [
        part.wald_test("v.h0 = v.h1"),
        *(r.wald_test("y2:v.h0 = y2:v.h1") for r in (part, res)),
    ]
    assert len({float(test.pvalue) for test in tests}) == 1


def test_a_contrast_is_a_times_the_response_matrix_times_b(res):
    a, b = np.array([1, -2]), np.array([0.5, 1])
    contrast = res.contrast(a, b)
    assert_allclose(contrast.params, [a @ res.response_matrix(h) @ b for h in range(3)])
    mix = np.kron(np.kron(a, b), np.eye(3))
    assert_allclose(contrast.cov_params(), mix @ res.cov_params() @ mix.T)
    assert res.contrast({"y2": -2, "y": 1}, {"w": 0.5, "v": 1}).bse.equals(contrast.bse)
    assert contrast.t_test("0.5*w + v.h1").effect == contrast.params.iloc[1]


def test_rescaling(res):
    scaled = res.rescale({"y2": 100, "w": -0.25})
    factors = np.repeat([-0.25, 1, -25, 100], 3)
    assert_allclose(scaled.cov_params(), res.cov_params() * np.outer(factors, factors))
    assert_allclose(scaled.pvalues, res.pvalues)
    null = scaled.anderson_rubin_test(0.1 * factors)["pvalue"]
    assert_allclose(null, res.anderson_rubin_test(0.1)["pvalue"])


def test_running_sums_use_the_widest_bandwidth_so_far():
    res = model(horizons=9).fit("ols")
    summed = res.cumulative()
    for h in (0, 5, 9):
        assert_allclose(summed.bse.iloc[h], res.t_test(1.0 * (np.arange(10) <= h)).sd)
    assert_allclose(summed.bse[:6], res.select(horizons=5).cumulative().bse)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res["Y2"], "Did you mean 'y2'"),
        (lambda res: res.select(horizons=[7]), "Horizon 7 is not among"),
        (lambda res: res.select(treatment=[]), "No treatment"),
        (lambda res: res.select(regime=1), "no regimes"),
        (lambda res: res.select(horizons=[0, 2]).cumulative(), "every horizon from 0"),
        (lambda res: res.rescale(0), "other than zero"),
        (lambda res: res.rescale({"x1": 2}), "'x1' is not one of"),
        (lambda res: res.contrast([1, 2, 3]), "3 weights for the 2 outcomes"),
        (lambda res: res.contrast([0, 0]), "all zero"),
        (lambda res: res.contrast(), "needs weights"),
        (lambda res: res.wald_test("y:w.h12 = 0"), "Did you mean 'y:w.h"),
        (lambda res: res.wald_test("y:w.h1 * y:w.h2 = 0"), "Cannot read"),
        (lambda res: res.t_test(np.eye(3)), "12 coefficients"),
        (lambda res: res.get_robustcov_results("HAC", lags=3), "'lags'"),
    ],
)
def test_bad_requests(res, call, message):
    with pytest.raises(lpiv.LPIVError, match=message):
        call(res)


@pytest.mark.parametrize("unknown", ["w[late=1].h10", "w[late=1].h-2", "v[late=1].h1", "w.h1"])
def test_a_hypothesis_names_the_coefficient_that_is_not_there(unknown):
    data = economy().assign(late=np.repeat([0, 1], 100))
    res = model("y ~ [w ~ z1]", data, horizons=[-1, 0, 1], regime="late").fit("ols")
    with pytest.raises(lpiv.LPIVError, match=re.escape(f"There is no coefficient {unknown!r}")):
        res.t_test(f"w[late=0].h-1 = 2*{unknown}")


@pytest.mark.parametrize("name", ["llf", "aic", "predict", "rsquared", "remove_data"])
def test_what_makes_no_sense_here_is_absent(res, name):
    assert not hasattr(res, name)


@pytest.mark.parametrize("adjust", [None, "jackknife"])
def test_results_can_travel_between_processes(adjust):
    res = model("y + y2 ~ [w + v ~ z1 + z2]", horizons=2).fit("ols", adjust=adjust)
    assert pickle.loads(pickle.dumps(res["y"])).to_frame().equals(res["y"].to_frame())


def test_a_confidence_level_given_as_alpha_warns(res):
    with pytest.warns(lpiv.LPIVWarning, match=r"gives 5% intervals.*pass alpha=0\.05\."):
        narrow = res.conf_int(0.95)
    assert_allclose(narrow[1] - res.params, 0.0627068 * res.bse, rtol=1e-5)
