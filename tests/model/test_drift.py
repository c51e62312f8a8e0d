"""drift and breaks: against interacted regressions, and on designs whose effects change."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.tree import DecisionTreeRegressor

import lpiv
from lpiv.simulation import DriftDesign
from tests.economy import economy, model, regression

DRIFTING = DriftDesign(n_controls=20).draw(0)


def near(res, truth=0.5, most=0.12):
    """Within three standard errors of the truth, and with an error that says something."""
    return bool(((abs(res.params - truth) < 3 * res.bse) & (res.bse < most)).all())


@pytest.mark.parametrize(
    "options", [{"drift": 2}, {"breaks": "1998"}, {"drift": 1, "breaks": ["1995-07"]}]
)
def test_few_controls_give_the_fully_interacted_regression(options):
    res = model(horizons=[2]).fit("ols", cov_type="HC0", adjust=False, **options)
    rows, controls = regression(economy(), 2)
    terms = [np.linspace(0, 1, len(rows)) ** p for p in range(options.get("drift", 0) + 1)]
    terms += [rows.index >= date for date in np.ravel(options.get("breaks", []))]
    interacted = np.hstack([controls.to_numpy() * term[:, None] for term in terms])
    peer = IV2SLS(*(np.asarray(a) for a in (rows["lead"], interacted, rows["w"], rows["z1"])))
    peer = peer.fit(debiased=False)
    assert_allclose([*res.params, *res.bse], [peer.params.iloc[-1], peer.std_errors.iloc[-1]])
    assert model(horizons=[2]).fit("ols", cov_type="HC0", **options).bse.item() > res.bse.item()


@pytest.mark.filterwarnings("ignore::lpiv.LPIVWarning")
@pytest.mark.parametrize(
    "learner", ["auto", "ols", "lasso", "ridge", "pcr", DecisionTreeRegressor(max_depth=1)]
)
def test_every_learner_recovers_the_response_under_drift(learner):
    plain, res = (DRIFTING.model().fit(learner, drift=degree) for degree in (None, 3))
    assert plain.params.item() > 1
    assert near(res)
    assert "effects change over time" in " ".join(str(plain).split())
    assert "effects change over time" not in " ".join(str(res).split())
    assert "degree 3" in str(res)


def test_factors_carry_the_time_terms_under_dense_confounding():
    res = DriftDesign(n_factors=3, n_controls=150).draw(1).model().fit("ridge", drift=3)
    assert near(res)
    assert "factors" in str(res)


def test_a_growth_rate_whose_effect_flips_is_found_among_lags_in_levels():
    rng = np.random.default_rng(0)
    growth, v, u = rng.standard_normal((3, 500))
    confounder = np.roll(growth, 1) * np.cos(np.linspace(0, np.pi, 500)) * 1.4
    data = pd.DataFrame(rng.standard_normal((500, 20)).cumsum(axis=0)).add_prefix("x")
    data = data.assign(level=growth.cumsum(), z=v + confounder, w=v + 0.5 * u)
    data["y"] = 0.5 * data["w"] + confounder + u
    made = lpiv.LPIV.from_formula(
        "y ~ [w ~ z] | lags(X, 2)", data, horizons=0, context={"X": data.iloc[:, :21]}
    )
    assert made.fit("ols").drift_test()["control"].item() == "level.L1 - level.L2"
    assert near(made.fit("ols", drift=3))


def test_kept_controls_regimes_and_placebos():
    data = DriftDesign(change="break", n_controls=12).draw(2).data
    data["state"] = np.where(data.index >= 400, "late", np.where(data.index % 2, "odd", "even"))
    formula = f"y ~ [w ~ z] | keep(lags(y, 1) + x1) + {' + '.join(data.columns[4:-1])}"
    made = lpiv.LPIV.from_formula(formula, data, horizons=[-2, 0], regime="state")
    res = made.fit("ridge", breaks=[200])  # the late regime has no date before the break
    assert near(res.select(horizons=0), most=0.3)
    assert near(res.select(horizons=[-2]), 0, most=0.4)


def panel(n_units=8, n_dates=120):
    rng = np.random.default_rng(3)
    v, u, *controls = rng.standard_normal((8, n_dates, n_units))
    confounder = controls[0] * np.where(np.arange(n_dates) < 50, 1, -1)[:, None]
    w = v + 0.5 * u
    columns = {"y": 0.5 * w + confounder + u + np.arange(n_units), "w": w, "z": v + confounder}
    columns |= {f"x{j}": x for j, x in enumerate(controls)} | {"size": rng.uniform(1, 3, v.shape)}
    index = pd.MultiIndex.from_product([range(n_dates), range(n_units)], names=["t", "i"])
    return pd.DataFrame({k: x.ravel() for k, x in columns.items()}, index).reset_index().iloc[3:]


@pytest.mark.filterwarnings("ignore::lpiv.LPIVWarning")
def test_a_weighted_panel_with_both_effects():
    data, x = panel(), [f"x{j}" for j in range(6)]
    options = {"unit": "i", "time": "t", "effects": "both", "weights": "size", "horizons": 0}
    made = lpiv.LPIV.from_formula(f"y ~ [w ~ z] | {' + '.join(x)}", data, **options)
    dummies = pd.get_dummies(data[["i", "t"]].astype(str), drop_first=True, dtype=float)
    controls = np.hstack([data[x], data[x].mul(data["t"] >= 50, axis=0), dummies.assign(one=1)])
    peer = IV2SLS(
        *map(np.asarray, (data["y"], controls, data["w"], data["z"])),
        weights=data["size"].to_numpy(),
    )
    assert_allclose(made.fit("ols", breaks=50).params, peer.fit().params.iloc[-1])
    assert made.fit("ols").drift_test()["pvalue"].item() < 0.01
    res = made.fit("ridge", breaks=50)
    assert near(res)
    assert res.stability_test()["pvalue"].item() > 0.01
    assert_allclose(res.over_time(0, bandwidth=1e9)["coef"], res.params.item())
    assert 0 < res.variance_shares()["share"].item() < 1


@pytest.mark.parametrize("learner", ["ols", "ridge"])
def test_another_outcome_or_horizon_changes_no_estimate(learner):
    data = economy()
    data["y2"] = lfilter(
        [1], [1, -0.5], data["y2"] + data["x2"].shift().fillna(0) * np.arange(200) / 50
    )
    alone = model("y ~ [w ~ z1]", data, horizons=[3]).fit(learner, drift=5)
    among = model("y2 + y ~ [w ~ z1]", data, horizons=[-3, 0, 3, 9]).fit(learner, drift=5)
    among = among.select("y", horizons=[3])
    assert_allclose([alone.params, alone.bse], [among.params, among.bse], rtol=1e-7)


@pytest.mark.filterwarnings("ignore::lpiv.LPIVWarning")
@pytest.mark.parametrize("options", [{}, {"drift": 2, "breaks": [100]}])
def test_the_flag_and_the_time_terms_survive_saving(tmp_path, options):
    res = DRIFTING.model().fit("ols", **options)
    res.save(tmp_path / "drift.lpiv")
    loaded = lpiv.load(tmp_path / "drift.lpiv")
    assert str(loaded) == str(res)
    for member in ("drift_test", "stability_test"):
        pd.testing.assert_frame_equal(getattr(loaded, member)(), getattr(res, member)())
    pd.testing.assert_frame_equal(loaded.over_time(0), res.over_time(0))


def test_the_flag_stays_down_on_gertler_and_karadi(data_dir):
    folder = data_dir / "gertler_karadi"
    data = lpiv.read_data(folder / "VAR_data.csv").join(lpiv.read_data(folder / "factor_data.csv"))
    formula = "logip + ebp ~ [gs1 ~ ff4_tc] | lags(logip + logcpi + gs1 + ebp, 12)"
    res = lpiv.LPIV.from_formula(formula, data, horizons=24).fit("ols")
    assert res.drift_test()["pvalue"].min() > 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": ["1984-01"]}, "outside the sample.*1990-03 to 2006-08"),
        ({"breaks": ["1990-03"]}, "outside the sample"),
        ({"breaks": ["2020"]}, "outside the sample"),
        ({"breaks": ["soon"]}, "breaks"),
        ({"breaks": ["1990-08"]}, "span from 1990-03 has 5 usable rows.*from 1991-02 to 2005-10"),
        ({"breaks": ["1995-01", "1995-04"]}, "span from 1995-01 has 3"),
        ({"drift": 40}, "drift=14 or less"),
        ({"drift": -1}, "at least 0"),
        ({"drift": True}, "integer"),
    ],
)
def test_bad_input_says_what_would_work(options, message):
    with pytest.raises(lpiv.LPIVError, match=message):
        model(horizons=0).fit("ols", **options)


@pytest.mark.parametrize("options", [{"breaks": "1991-02"}, {"breaks": "2005-10"}, {"drift": 14}])
def test_what_the_errors_suggest_does_work(options):
    assert near(model(horizons=0).fit("ols", **options), 0.8, most=0.4)
