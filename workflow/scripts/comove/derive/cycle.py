"""A factor as a measure of the cycle, in the units of an aggregate (Ritschl et al.)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.data.transform.reference import load_reference
from comove.derive.realised import span_variances
from comove.derive.subject import Subject
from comove.models.mcmc.summaries import chance_below, summarise

FACTOR = "factor"  # its name beside the reference series in the tables


class Calibrated(NamedTuple):
    draws: Array  # [chain, draw, period]
    references: pd.DataFrame
    window: Array  # True in the periods that set the scale


def calibrated(subject: Subject) -> Calibrated:
    """Each draw of the factor, scaled to the first reference's standard deviation in the window."""
    assert subject.reference
    assert subject.finder
    references, window = load_reference(subject.reference, subject.finder, subject.panel.index)
    names = list(subject.posterior.model.membership.columns)
    draws = subject.posterior.draws["factors"][
        :, :, names.index(subject.reference.factor or names[0])
    ]
    scale = references.iloc[window, 0].std() / draws[..., window].std(axis=2, ddof=1)
    return Calibrated(draws * scale[..., None], references, window)


def _paths(found: Calibrated) -> dict[str, Array]:
    """The factor and the references, as draws. Two equal draws stand for a known series."""
    shape = (1, 2, len(found.references))
    known = {str(k): np.broadcast_to(v.to_numpy(), shape) for k, v in found.references.items()}
    return {FACTOR: found.draws} | known


def cycle_table(subject: Subject) -> pd.DataFrame:
    """Figures 1 and 3 to 5."""
    paths = _paths(calibrated(subject))
    return pd.concat(summarise(v, subject.panel.index, series=k) for k, v in paths.items())


def volatility_table(subject: Subject) -> pd.DataFrame:
    """Tables 1, 2 and A-2: standard deviations by sub-period, and their ratios.

    A reference gets a figure only for a sub-period that it covers in full.
    """
    spans, periods, tables = subject.spans, subject.panel.index, []
    starts, stops = np.array([(span.start, span.stop) for span in spans.values()]).T
    for name, path in _paths(calibrated(subject)).items():
        seen = ~np.isnan(path[0, 0])
        if not seen.any():
            continue
        spread = np.sqrt(span_variances(path, seen, starts, stops))
        spread[..., [not seen[span].all() for span in spans.values()]] = np.nan
        table = summarise(spread, list(spans), "span", series=name, measure="standard deviation")
        tables.append(table.assign(first=periods[starts], last=periods[stops - 1]))
        for pair in subject.ratios:
            top, bottom = (spread[..., [list(spans).index(key)]] for key in pair)
            table = summarise(
                top / bottom, [" / ".join(pair)], "span", series=name, measure="ratio"
            )
            tables.append(
                table.assign(p_below_one=chance_below(top, bottom)) if name == FACTOR else table
            )
    return pd.concat(tables).dropna(subset="median")


def tracking_table(subject: Subject) -> pd.DataFrame:
    """The factor's correlation with each reference: in the window, and wherever both are known."""
    found, tables = calibrated(subject), []
    for name, series in found.references.items():
        for span, chosen in ("window", found.window), ("all", True):
            if (seen := series.notna().to_numpy() & chosen).sum() > 2:
                known = series[seen]
                scores = ((known - known.mean()) / known.std(ddof=0)).to_numpy()
                draws = found.draws[..., seen]
                correlation = draws @ scores / (len(scores) * draws.std(axis=2))
                table = summarise(correlation, [span], "span", series=str(name))
                tables.append(table.assign(first=known.index[0], last=known.index[-1]))
    return pd.concat(tables).drop_duplicates(["series", "first", "last"])
