"""The fast routes to covariances and bands, against their definitions written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz

from lpiv.inference import cosines
from lpiv.inference.kernels import KERNELS, kernel_sum
from lpiv.inference.sup_t import simulate_paths, simulate_sup_t


@pytest.mark.parametrize(("n_dates", "n_terms"), [(50, 49), (97, 8), (300, 17)])
def test_the_cosine_transform_equals_projections_on_a_matrix_of_cosines(
    n_dates, n_terms, monkeypatch
):
    monkeypatch.setattr(cosines, "_BLOCK", 100)
    rng = np.random.default_rng(n_dates)
    parts = [
        (
            np.sort(rng.choice(n_dates, n, replace=False)),
            rng.normal(1, 1, (n, 2)),
            np.array(columns),
        )
        for n, columns in [(n_dates, [0, 1]), (n_dates // 3, [1, 2]), (5, [3, 2])]
    ]
    angles = np.outer(np.arange(n_dates) + 0.5, np.arange(1, n_terms + 1)) * np.pi / n_dates
    projections, spread = np.zeros((n_terms, 4)), np.zeros((4, n_terms, n_terms))
    for rows, values, columns in parts:
        own = np.cos(angles[rows]) - np.cos(angles[rows]).mean(axis=0)
        own *= np.sqrt(len(rows) * n_terms / (own**2).sum())
        projections[:, columns] += own.T @ values
        spread[columns] += values.var(axis=0)[:, None, None] * (own.T @ own)
    matrix, df = cosines.cosine_sum(parts, n_dates, n_terms, 4)
    assert_allclose(matrix, projections.T @ projections / n_terms, atol=1e-10)
    assert_allclose(df, [np.trace(one) ** 2 / (one**2).sum() for one in spread], rtol=1e-10)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("maxlags", [0, 7, 120, 400])
def test_a_kernel_sum_is_a_quadratic_form_in_its_weights(kernel, maxlags):
    series = np.random.default_rng(0).normal(size=(250, 3)) * [1, 0, 1e-9]
    weights = KERNELS[kernel].weights(maxlags, 249)
    between = toeplitz(np.r_[1, weights, np.zeros(249 - len(weights))])
    assert_allclose(kernel_sum(series, weights), series.T @ between @ series, rtol=1e-10)


def test_paths_that_share_their_draws_get_the_bands_that_they_get_alone():
    paths = [
        (toeplitz(rho ** np.arange(k)), noise_df, np.inf)
        for rho, k, noise_df in [(0.9, 5, 8), (0.2, 4, 8), (0.5, 5, 8.5), (0.9, 5, np.inf)]
    ]
    for together, path in zip(simulate_paths(paths, n_threads=2), paths, strict=True):
        assert_array_equal(together.draws, simulate_sup_t(*path).draws)


def test_the_seeded_draws_are_those_of_the_first_release():
    found = simulate_sup_t(toeplitz(0.9 ** np.arange(13)), 8, np.inf).critical(0.05)
    assert found == pytest.approx(3.589793179664566, rel=1e-10)
