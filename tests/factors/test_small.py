"""The compiled factors and inverses of small matrices, against LAPACK."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nilometer.methods.factors.small import factored, inverses


@pytest.mark.parametrize("k", [0, 1, 3, 24, 25])
def test_factors_inverses_and_determinants(k):
    halves = np.random.default_rng(k).normal(size=(4, k, 2 * k))
    stack = halves @ halves.mT
    root, inverse, log_determinant = factored(stack)
    assert_allclose(root, np.linalg.cholesky(stack), atol=1e-12)
    assert_allclose(inverse, np.linalg.inv(stack), atol=1e-12)
    assert_allclose(log_determinant, np.linalg.slogdet(stack)[1])


def test_a_matrix_that_is_not_positive_definite_has_no_factor_but_may_have_an_inverse():
    stack = np.array([[[1.0, 2.0], [2.0, 1.0]]])
    with pytest.raises(np.linalg.LinAlgError):
        factored(stack)
    assert_allclose(inverses(stack) @ stack, [np.eye(2)], atol=1e-14)
