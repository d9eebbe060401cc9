"""What LLVM makes of a stored kernel. Either fault would cost time, and change no draw."""

import re
from collections import namedtuple

import numba
import numpy as np

from comove.models.kernels.jit import WHOLE_OPTIONS, Fixed, kernel
from comove.models.kernels.stored import stored_kernel

Sizes = namedtuple("Sizes", "steps")
STEPS = 123_457


@kernel
def iterate(values, sizes):
    """Too long for LLVM to inline of its own accord."""
    for _ in range(sizes.steps):
        for index in range(len(values)):
            values[index] = np.cos(values[index])
        for index in range(1, len(values)):
            values[index] = np.sin(values[index - 1]) + np.tanh(values[index])
        for index in range(2, len(values)):
            values[index] = np.arctan(values[index - 2]) + np.exp(-(values[index] ** 2))
        for index in range(3, len(values)):
            values[index] = np.sinh(values[index - 3]) / np.cosh(values[index - 1] % 2)
        for index in range(4, len(values)):
            values[index] = np.log1p(values[index - 4] ** 2) - np.arcsinh(values[index] // 3)


@stored_kernel
def iterate_both(first, second, sizes):
    iterate(first, sizes)
    iterate(second, sizes)


def test_the_kernels_within_stay_apart_and_get_the_sizes_as_constants():
    @numba.njit(**WHOLE_OPTIONS)
    def whole(first, second, sizes):
        iterate_both(first, second, sizes)

    first, second = np.zeros(1), np.ones(1)
    whole(first, second, Sizes(Fixed(STEPS)))
    np.testing.assert_allclose([first, second], np.cos([first, second]))
    (code,) = whole.inspect_llvm().values()
    (inner,) = re.findall(r"^define private [^\n]*7iterate.*?^}", code, re.M | re.S)
    assert re.search(rf"\b({STEPS}|{STEPS - 1})\b", inner)
