import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qiskit_stabverify.algebra.bits import BitMatrix
from tests.support.building import rank

sizes = st.sampled_from([0, 1, 5, 63, 64, 65, 130])
seeds = st.integers(0, 2**32)


def low_rank(rng, rows, columns):
    inner = rng.integers(max(rows, columns) + 1)
    return rng.integers(2, size=(rows, inner)) @ rng.integers(2, size=(inner, columns)) % 2


@given(sizes, sizes, sizes, seeds)
def test_shapes_and_products_agree_with_numpy(rows, left, right, seed):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(2, size=(rows, left)), rng.integers(2, size=(rows, right))
    pack = BitMatrix.from_dense
    assert BitMatrix.hstack([pack(a), pack(b), pack(a)]) == pack(np.hstack([a, b, a]))
    assert pack(a).transpose() @ pack(b) == pack(a.T @ b % 2)
    chosen = rng.permutation(left)[: left // 2]
    assert pack(a).columns(chosen) == pack(a[:, chosen])
    assert pack(a).columns(slice(left // 2)) == pack(a[:, : left // 2])
    spread = pack(a[:, chosen]).spread(chosen, left)
    assert spread == pack(a * np.isin(np.arange(left), chosen))
    limits = rng.integers(left + 1, size=rows)
    assert pack(a).below(limits) == pack(a * (np.arange(left) < limits[:, None]))
    vector = rng.integers(2, size=left)
    np.testing.assert_array_equal(pack(a).apply(vector), a @ vector % 2)
    np.testing.assert_array_equal(pack(a).weights(), a.sum(axis=1))


@given(sizes, sizes, seeds)
def test_echelon_kernel_and_solve(rows, columns, seed):
    rng = np.random.default_rng(seed)
    dense = low_rank(rng, rows, columns)
    matrix = BitMatrix.from_dense(dense)
    reduced, pivots = matrix.echelon()
    assert len(pivots) == rank(dense) == rank(np.vstack([dense, reduced.to_dense()]))
    assert reduced.columns(pivots) == BitMatrix.identity(len(pivots))
    assert not reduced.below(pivots).words.any()
    kernel = matrix.left_kernel()
    assert rank(kernel.to_dense()) == rows - len(pivots)
    assert not (kernel.to_dense() @ dense % 2).any()
    targets = dense @ rng.integers(2, size=(columns, 3)) % 2
    solution = matrix.solve(BitMatrix.from_dense(targets)).to_dense()
    np.testing.assert_array_equal(dense @ solution % 2, targets)


def test_bad_systems_are_errors():
    with pytest.raises(ValueError, match="no solution"):
        BitMatrix.from_dense([[1], [1]]).solve(BitMatrix.from_dense([[0], [1]]))
    with pytest.raises(ValueError, match="2 columns by 3 rows"):
        BitMatrix.zeros(1, 2) @ BitMatrix.zeros(3, 1)
