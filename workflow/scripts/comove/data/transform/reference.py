"""The aggregates that a factor is set against."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comove.base.errors import ComoveError
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.settings.analysis import FEWEST_PERIODS, ReferenceSettings, require_overlap


def load_reference(
    settings: ReferenceSettings, finder: Finder, periods: pd.Index
) -> tuple[pd.DataFrame, NDArray[np.bool_]]:
    """The references on the panel's periods, and which of those set the factor's scale."""
    whole = load_panel(settings, finder).panel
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
    return table, window
