"""The aggregates that a factor is set against."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.data.read.sources import Finder
from comove.data.transform.clean import end_points, load_panel
from comove.settings.analysis import FEWEST_PERIODS, ReferenceSettings, require_overlap


class References(NamedTuple):
    """On the panel's periods."""

    values: pd.DataFrame
    window: Array  # True in the periods that set the factor's scale
    end_points: pd.DataFrame  # True where a filter had data on one side only


def load_reference(settings: ReferenceSettings, finder: Finder, periods: pd.Index) -> References:
    cleaned = load_panel(settings, finder)
    whole = cleaned.panel
    if "factor" in whole:
        raise ComoveError("reference: the tables use the name 'factor'. Rename that series.")
    table = whole.reindex(periods)
    window = np.zeros(len(periods), bool)
    span = settings.window or (periods[0], periods[-1])
    window[require_overlap(span, periods, "reference.window")] = True
    window &= table.iloc[:, 0].notna().to_numpy()
    if window.sum() < FEWEST_PERIODS:
        known = whole.iloc[:, 0].dropna()
        raise ComoveError(
            f"reference: {known.name} runs from {known.index[0]} to {known.index[-1]}, and has "
            f"fewer than {FEWEST_PERIODS} values in {span[0]} to {span[1]}. Move reference.window, "
            "or give a series of the panel's frequency."
        )
    return References(table, window, end_points(cleaned).reindex(periods, fill_value=False))
