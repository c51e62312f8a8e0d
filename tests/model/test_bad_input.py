"""Arguments of fit() that must be refused, with the cause."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GroupKFold, ShuffleSplit, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor

import lpiv
from tests.economy import economy, model


class Leaky:
    def split(self, rows):
        yield np.arange(len(rows)), np.arange(len(rows))


class Broken(LinearRegression):
    def predict(self, X):
        return np.full(len(X), np.nan)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"learner": "laso"}, "Did you mean 'lasso'"),
        ({"learner": lpiv.Lasso}, r"pass Lasso\(\)"),
        ({"learner": 3}, "not a learner"),
        ({"learner": LogisticRegression()}, "classifier"),
        ({"learner": LinearRegression(n_jobs="many")}, "LinearRegression failed"),
        ({"learner": KNeighborsRegressor(1000)}, "KNeighborsRegressor failed"),
        ({"learner": Broken()}, "finite"),
        ({"learner": {"outcome": "ols", "treatment": "ols"}}, "no 'instrument'"),
        ({"learner": {"outcomes": "ols"}}, "Did you mean 'outcome'"),
        ({"learner": LinearRegression(), "adjust": True}, "adjust=True needs"),
        ({"adjust": "no"}, "True or False"),
        ({"folds": 1}, "folds .* at least 2"),
        ({"folds": 2.5}, "folds .* integer"),
        ({"folds": "five"}, "folds .* integer"),
        ({"folds": 500}, "more than the 198 usable dates"),
        ({"folds": TimeSeriesSplit()}, "exactly once"),
        ({"folds": ShuffleSplit()}, "exactly once"),
        ({"folds": GroupKFold()}, "could not split"),
        ({"folds": Leaky()}, "its own test dates"),
        ({"folds": 2, "buffer": 95}, "buffer of 95 leave one fold 4 "),
        ({"buffer": -1}, "buffer .* at least 0"),
        ({"buffer": lambda h: h / 2}, r"buffer\(0\) must be an integer"),
        ({"learner": "ols", "buffer": 4}, "no effect without cross-fitting"),
        ({"weighting": "liml"}, "weighting='liml'"),
        ({"cov_type": "HC3"}, "cov_type='HC3'"),
        ({"cov_kwds": {"maxlag": 3}}, "Did you mean 'maxlags'"),
        ({"cov_kwds": {"maxlags": -1}}, "at least 0"),
        ({"cov_kwds": {"maxlags": 10**9}}, "too large"),
        ({"cov_kwds": {"kernel": "cosine"}}, "kernel='cosine'"),
        ({"cov_kwds": 4}, "must be a dict"),
        ({"cov_type": "HC1", "cov_kwds": {"maxlags": 3}}, "takes no options"),
        ({"cov_type": "EWC", "cov_kwds": {"maxlags": 3}}, "takes n_terms"),
        ({"cov_type": "EWC", "cov_kwds": {"n_terms": 198}}, "too large"),
        ({"n_jobs": 0}, "n_jobs=0"),
        ({"random_state": -1}, "random_state"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(lpiv.LPIVError, match=message):
        model(horizons=0).fit(**options)


def test_an_unknown_keyword_is_not_swallowed():
    with pytest.raises(TypeError, match="maxlags"):
        model().fit("ols", maxlags=4)


def test_an_unused_instrument_learner_is_pointed_out():
    with pytest.warns(lpiv.LPIVWarning, match="no instruments"):
        model("y ~ w").fit(dict.fromkeys(["outcome", "treatment", "instrument"], "ols"))


@pytest.mark.parametrize(
    ("left", "message"),
    [
        ("y ~ [w ~ I(x1 + x2)]", r"horizon 0, the controls explain 'I\(x1 \+ x2\)'"),
        ("y ~ [I(x1 + x2) ~ z1]", r"horizon 0, the controls explain 'I\(x1 \+ x2\)'"),
        ("y ~ [w ~ z1 + I(z1 + x1)]", r"horizon 0, 'I\(z1 \+ x1\)' is a combination"),
        ("y ~ [w + I(w + x1) ~ z1 + z2]", r"horizon 0, .* full rank.*'I\(w \+ x1\)'"),
    ],
)
def test_a_first_stage_without_full_rank(left, message):
    # So many controls that only the fit, not the model, can see what they span.
    with pytest.raises(lpiv.LPIVError, match=message):
        model(left, economy(n=700), controls="x1 + x2 + lags(y2, 210)").fit("ols")


def test_an_instrument_exactly_unrelated_to_the_treatment():
    data = economy().assign(w=np.tile([1, 1, -1, -1], 50), z1=np.tile([1, -1], 100))
    with pytest.raises(lpiv.LPIVError, match="do not move the treatment 'w'"):
        model(data=data, controls=None, horizons=0).fit()


@pytest.mark.parametrize("n_controls", [28, 29, 60])
def test_least_squares_with_no_dates_to_spare(n_controls):
    values = np.random.default_rng(0).standard_normal((30, n_controls + 2))
    with pytest.raises(lpiv.LPIVError, match="lasso"):
        lpiv.LPIV(values[:, 0], values[:, 1], controls=values[:, 2:], horizons=0).fit("ols")


@pytest.mark.parametrize("options", [{"learner": "ols"}, {"learner": "ridge", "folds": 3}])
def test_a_horizon_too_long_for_the_fit_names_the_longest_that_works(options):
    data = economy(n=60)
    with pytest.raises(lpiv.LPIVError, match="longest of these horizons that works") as caught:
        model(data=data, horizons=52).fit(**options)
    longest = int(str(caught.value).split()[-1].rstrip("."))
    assert np.isfinite(model(data=data, horizons=[longest]).fit(**options).bse).all()
    with pytest.raises(lpiv.LPIVError, match=f"At horizon {longest + 1}"):
        model(data=data, horizons=[longest + 1]).fit(**options)
