"""Views against NumPy's arrays."""

from collections import namedtuple
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from comove.models.kernels.views import Packed, flat, item, refer

Holder = namedtuple("Holder", "values")
ends = st.integers(-7, 7)


@numba.njit
def negate_slice(holder, start, stop, column):
    view = refer(holder).values[start:stop, :, column][:, 1:]
    for row in range(len(view)):
        for other in range(view.shape[1]):
            view[row, other] = -view[row][other]
    return view.shape


@given(ends, ends, st.integers(0, 2))
def test_a_slice_has_the_cells_of_numpys(start, stop, column):
    ours, theirs = np.arange(1.0, 61).reshape(5, 4, 3), np.arange(1.0, 61).reshape(5, 4, 3)
    theirs[start:stop, 1:, column] *= -1
    assert negate_slice(Holder(ours), start, stop, column) == theirs[start:stop, 1:, 0].shape
    np.testing.assert_array_equal(ours, theirs)


class Packs(NamedTuple):
    paths: Packed
    numbers: Packed


def test_an_item_is_one_lane_of_one_pack():
    @numba.njit
    def add(packs, index):
        given = refer(packs)
        item(given.paths, index)[2, 1] += flat(given.numbers)[index]

    packs, expected = (
        Packs(np.zeros((2, 3, 4, 8)), np.arange(16.0).reshape(2, 8)),
        np.zeros((2, 3, 4, 8)),
    )
    add(packs, 13)
    expected[1, 2, 1, 5] = 13
    np.testing.assert_array_equal(packs.paths, expected)


@pytest.mark.parametrize("row", [-1, 2])
def test_bounds_are_checked_on_request(row):
    read = numba.njit(boundscheck=True)(lambda holder, at: refer(holder).values[at, 0])
    assert read(Holder(np.eye(2)), 0) == 1
    with pytest.raises(IndexError):
        read(Holder(np.eye(2)), row)


def test_an_array_with_gaps_in_memory_is_refused():
    with pytest.raises(Exception, match="values must be contiguous"):
        negate_slice(Holder(np.zeros((5, 4, 6))[..., ::2]), 0, 1, 0)
