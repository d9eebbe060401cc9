import numpy as np
import pytest

from comove.base import sums


@pytest.mark.parametrize("large", [0, 100, sums.LARGE])
def test_a_sum_is_the_same_in_memory_and_on_disk(monkeypatch, large):
    monkeypatch.setattr(sums, "LARGE", large)
    rng, running = np.random.default_rng(0), sums.Sum()
    terms = [rng.normal(size=shape) for shape in [(2, 3, 1), (2, 3, 5), (5,), (2, 3, 5)]]
    for count, term in enumerate(terms, start=1):
        running.add(term)
        np.testing.assert_array_equal(running.total, sum(terms[:count]))
    np.testing.assert_array_equal(running.take(), sum(terms))
