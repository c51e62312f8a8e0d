"""The compiled solver: optimality on awkward designs, and its cache."""

import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.linalg import hadamard

from lpiv import Lasso, LPIVError
from lpiv.learners import cancel
from lpiv.learners.lasso import path


def low_rank(random, m, q):
    return random.normal(size=(m, 3)) @ random.normal(size=(3, q))


def tiny_noise(random, m, q):
    return 10 ** random.uniform(-14, -2) * random.normal(size=(m, q))


def copies(random, m, q):
    return random.normal(size=(m, 5))[:, random.integers(0, 5, q)] * random.integers(-2, 3, q)


def trending_lags(random, m, q):
    series = random.normal(size=m + q).cumsum().cumsum()
    return np.column_stack([series[lag : lag + m] for lag in range(q)])


DESIGNS = {
    "gaussian": lambda random, m, q: random.normal(size=(m, q)),
    "binary": lambda random, m, q: random.integers(0, 2, (m, q)),
    "rare events": lambda random, m, q: random.random((m, q)) < 2 / m,
    "seasons": lambda random, m, q: np.eye(q)[np.arange(m) % q],
    "powers": lambda random, m, q: np.linspace(0, 1, m)[:, None] ** np.arange(q),
    "outliers": lambda random, m, q: random.standard_cauchy((m, q)) ** 3,
    "low rank": low_rank,
    "nearly low rank": lambda *shape: low_rank(*shape) + tiny_noise(*shape),
    "copies and constants": copies,
    "near copies": lambda *shape: copies(*shape) + tiny_noise(*shape),
    "trending lags": trending_lags,
}


def assert_optimal(learner, controls, response):
    """A convex problem is solved exactly when its Karush-Kuhn-Tucker conditions hold."""
    spread = controls.std(axis=0)
    varying = spread > 1e-13 * np.abs(controls.mean(axis=0))
    scaled = (controls - controls.mean(axis=0))[:, varying] / spread[varying]
    slopes, penalty = (learner.coef_[0] * spread)[varying], learner.penalty_[0]
    residual = response - learner.predict(controls)
    correlations = scaled.T @ residual / len(response)
    tolerance = 1e-9 * (np.abs(response).max() + np.abs(slopes).sum())
    assert abs(residual.mean()) <= tolerance
    assert not learner.coef_[0, ~varying].any()
    assert (np.abs(correlations) <= penalty + tolerance).all()
    assert (np.abs(correlations - penalty * np.sign(slopes))[slopes != 0] <= tolerance).all()


@pytest.mark.parametrize("design", DESIGNS)
@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    n_rows=st.sampled_from([3, 4, 7, 32, 33, 97]),
    n_controls=st.sampled_from([1, 2, 5, 33, 130]),
    penalty=st.sampled_from(["cv", "plugin", 1e-2, 1e-4, 1e-8]),
    kind=st.integers(0, 2),
)
def test_the_optimality_conditions_hold(design, seed, n_rows, n_controls, penalty, kind):
    random = np.random.default_rng(seed)
    controls = DESIGNS[design](random, n_rows, n_controls).astype(float)
    exact = controls[:, :3].sum(axis=1)
    noise, coin = random.normal(size=n_rows), random.integers(0, 2, n_rows).astype(float)
    response = [noise, coin, exact / (np.abs(exact).max() or 1)][kind]
    assert_optimal(Lasso(penalty).fit(controls, response), controls, response)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("shape", [(400, 61), (90, 130)], ids=["tall", "wide"])
def test_each_fold_is_optimal_at_each_penalty(design, shape, monkeypatch):
    random, follow, checked = np.random.default_rng(3), path.follow, []
    controls = DESIGNS[design](random, *shape) + 1e-4 * random.normal(size=shape)
    response = controls[:, :20].sum(axis=1)
    response = response / response.std() + random.normal(size=len(response))

    def follow_and_check(fold, scratch, penalties, errors):
        solved = follow(fold, scratch, penalties, errors)
        window = fold.values[:, fold.start :][:, : len(fold.present)]
        window = window - np.outer(fold.means, fold.present)
        active, slopes = fold.active[: fold.size[0]], fold.coefficients[: fold.size[0]]
        products = fold.response if len(fold.gram) else window @ fold.response
        shares = (products - window @ (slopes @ window[active])) / fold.n_rows / penalties[-1]
        assert np.abs(shares).max() < 1 + 1e-7
        assert np.abs(shares[active] - np.sign(slopes))[slopes != 0].max(initial=0) < 1e-7
        checked.append(fold.n_held)
        return solved

    monkeypatch.setattr(path, "_LARGE", 0)
    monkeypatch.setattr(path, "follow", follow_and_check)
    Lasso(patience=None).fit(controls, response)
    assert np.count_nonzero(checked) == 90


def test_a_saturated_fit_keeps_one_control_fewer_than_rows():
    random = np.random.default_rng(0)
    controls, response = random.normal(size=(60, 300)), random.normal(size=60)
    learner = Lasso(1e-7).fit(controls, response)
    assert learner.n_kept_.tolist() == [59]
    assert_optimal(learner, controls, response)


@pytest.mark.parametrize("penalty", [0.25, 1 - 1e-9, 1, 2])
def test_tied_orthogonal_controls_are_soft_thresholded(penalty):
    # More ties than a batch holds, and too close to the penalty for 16 bits to tell.
    controls = hadamard(128)[:, 1:].astype(float)
    slopes = np.resize([1.0, -1.0, 2.0, 0.0], 127)
    learner = Lasso(penalty).fit(controls, controls @ slopes)
    expected = np.sign(slopes) * np.maximum(np.abs(slopes) - penalty, 0)
    assert np.abs(learner.coef_[0] - expected).max() < 1e-12
    assert learner.n_kept_[0] == np.count_nonzero(expected)


def test_returning_after_each_penalty_changes_nothing(monkeypatch):
    random = np.random.default_rng(1)
    controls = random.normal(size=(60, 90))
    response = controls[:, :9].sum(axis=1) + random.normal(size=60)
    expected = Lasso().fit(controls, response).coef_
    monkeypatch.setattr(path, "_LARGE", 0)
    assert_array_equal(Lasso().fit(controls, response).coef_, expected)


def test_an_unfinished_solution_is_never_returned(monkeypatch):
    monkeypatch.setattr(path, "follow", lambda *arguments: False)
    with pytest.raises(LPIVError, match="Use a larger penalty"):
        Lasso(0.01).fit(np.eye(5), np.arange(5.0))


def test_a_cancelled_fit_stops():
    cancelled = threading.Event()
    cancelled.set()
    with ThreadPoolExecutor(1, initializer=cancel.watch, initargs=(cancelled,)) as pool:
        error = pool.submit(Lasso().fit, np.eye(5), np.arange(5.0)).exception()
    assert isinstance(error, CancelledError)


@pytest.mark.parametrize("design", DESIGNS)
def test_gram_matrices_choose_the_penalty_that_the_dates_choose(design, monkeypatch):
    random = np.random.default_rng(2)
    controls = DESIGNS[design](random, 400, 150).astype(float)
    signal = controls[:, :40].sum(axis=1)
    responses = signal[:, None] / signal.std() * [0, 1, 100] + random.normal(size=(400, 3))
    from_grams = Lasso().fit(controls, responses)
    monkeypatch.setattr(path, "_TALL", np.inf)
    assert_array_equal(from_grams.penalty_, Lasso().fit(controls, responses).penalty_)
