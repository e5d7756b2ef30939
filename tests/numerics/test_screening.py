"""The quick proofs must never pass what LAPACK would refuse, and must pass the usual cases."""

import numpy as np
import pytest

from nilometer.numerics.screening import is_surely_covariance, is_surely_stable


@pytest.mark.parametrize("size", [2, 3, 9])
def test_covariances_against_their_eigenvalues(size):
    rng = np.random.default_rng(size)
    for least in np.tile([-1.0, -1e-9, 1e-9, 1.0], 25):
        vectors = np.linalg.qr(rng.normal(size=(size, size)))[0]
        A = vectors * np.r_[least, rng.uniform(1, 2, size - 1)] @ vectors.T
        units = 10.0 ** rng.integers(-8, 8, size)
        stack = np.array([np.eye(size), (A + A.T) * np.outer(units, units)])
        assert is_surely_covariance(stack) == (least > 0)


@pytest.mark.parametrize(
    ("matrix", "sure"),
    [
        ([[2, 0, 1], [0, 0, 0], [1, 0, 2]], True),
        ([[0, 1], [1, 2]], False),
        ([[2, 1], [0.5, 2]], False),
        ([[1, 0], [0, -1]], False),
    ],
)
def test_zeros_and_asymmetry(matrix, sure):
    assert is_surely_covariance(np.array([matrix], float)) == sure


@pytest.mark.parametrize("size", [2, 3, 9])
def test_stability_against_the_roots(size):
    rng = np.random.default_rng(size)
    for radius in np.tile([0.5, 0.99, 1.0, 1.001, 30.0], 20):
        T = rng.normal(size=(size, size))
        T *= radius / abs(np.linalg.eigvals(T)).max()
        assert is_surely_stable(T) == (radius < 1)
        units = 10.0 ** rng.integers(-6, 6, size)
        assert radius < 1 or not is_surely_stable(T * np.outer(units, 1 / units))
