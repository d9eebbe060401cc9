import numpy as np
import pandas as pd
import pytest

from comove.data.transform.screen import warnings_for
from comove.settings.data import DataSettings, TransformSettings


def warned(growth):
    periods = pd.period_range("1970Q1", periods=len(growth), freq="Q")
    levels = pd.DataFrame({"gdp": 100 * np.exp(growth.cumsum() / 100)}, periods)
    transforms = {"gdp": TransformSettings(transform="growth")}
    found = warnings_for(levels, np.log(levels).diff()[1:], transforms, DataSettings(file="a.csv"))
    return [text for text in found if "interpolated" in text]


@pytest.mark.parametrize(
    ("stretch", "named"),
    [
        (np.linspace(0.5, 0.9, 16), True),  # a spline
        (0.02 * np.random.default_rng(1).normal(size=16), False),  # a few calm years
        (0.02 * np.random.default_rng(1).normal(size=44), False),
    ],
)
def test_calm_years_are_told_from_interpolated_ones(stretch, named):
    growth = 0.7 + np.random.default_rng(0).normal(size=200)
    growth[40 : 40 + len(stretch)] = stretch
    assert bool(warned(growth)) == named
