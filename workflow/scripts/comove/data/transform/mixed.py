"""Panels of several frequencies as one, at the fastest, with the ties of its slower series."""

from typing import Any

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.base.periods import EXAMPLES, decimal_year, parse_period, periods_in
from comove.base.ties import Stretch, Ties, evened, slow_values
from comove.data.read.sheet import Log
from comove.data.transform.transforms import TRANSFORMS, takes_logs
from comove.settings.data import DataSettings, TransformSettings


def within_sample(table: pd.DataFrame, settings: DataSettings) -> pd.DataFrame:
    """The periods that lie wholly in it, and the series that have a value in those."""
    for label in filter(None, settings.sample):
        if parse_period(label) is None:
            raise ComoveError(f"data.sample: {label} is not a period. Write it like {EXAMPLES}.")
    (first, last), labels = settings.sample, table.index.astype(str)
    inside = [
        (not first or decimal_year(label) > decimal_year(first) - 1e-9)
        and (not last or decimal_year(label, 1) < decimal_year(last, 1) + 1e-9)
        for label in labels
    ]
    return table.loc[inside].dropna(axis=1, how="all")


def settings_for(tables: list[pd.DataFrame], settings: DataSettings) -> list[DataSettings]:
    """Those for cleaning each table by itself."""
    fixes = [
        [f for f in settings.outliers if f.series in table and _has(table, f.period)]
        for table in tables
    ]
    for fix in settings.outliers:
        if not any(fix in own for own in fixes):
            raise ComoveError(
                f"data.outliers: {fix.series} has no period {fix.period}. Check the name, and give "
                "the period at the series' own frequency."
            )
    shared: dict[str, Any] = {"sample": (None, None), "standardize": False}
    return [settings.model_copy(update=shared | {"outliers": own}) for own in fixes]


def _has(table: pd.DataFrame, label: str) -> bool:
    return str(parse_period(label)) in table.index.astype(str)


def weights_of(
    name: str, span: int, own: TransformSettings, settings: DataSettings
) -> tuple[float, ...]:
    """A slower difference is a sum of faster ones: for a mean, a triangle of them.

    In logarithms or per cent that is Mariano and Murasawa's (2003) approximation.
    """
    tie = settings.ties.get(name, "mean") if isinstance(settings.ties, dict) else settings.ties
    given = {"growth": "growth", "change": "difference"}.get(tie)
    transform = TRANSFORMS[given or own.transform]
    if given and own.transform != "none":
        raise ComoveError(
            f"data.ties: {tie} is for values that are transformed already, and {name} has the "
            f"transform {own.transform}. Set its tie to mean, or its transform to none."
        )
    weights = np.ones(1) if tie == "stock" else np.full(span, 1 / span)
    if tie == "flow" and not takes_logs(own) and "per cent" not in transform.description:
        weights *= span
    for _ in range(transform.differences):
        weights = np.convolve(weights, np.ones(span))
    return tuple((weights / span if transform.annualised else weights).tolist())


def on_fastest(table: pd.DataFrame, fastest: pd.Index) -> pd.DataFrame:
    """With each value in the last of the periods within its own."""
    periods = pd.PeriodIndex([parse_period(str(label)) for label in table.index])
    return table.set_axis(periods.asfreq(pd.PeriodIndex(fastest).freq, "end"))


def join_frequencies(
    panels: list[pd.DataFrame],
    transforms: dict[str, TransformSettings],
    settings: DataSettings,
    log: Log,
) -> tuple[pd.DataFrame, Ties]:
    """`panels` are fastest first, and `transforms` has the series in order."""
    fastest = pd.PeriodIndex([parse_period(panels[0].index[0])])
    pieces = {
        periods_in(1, fastest) // periods_in(1, panel.index): on_fastest(panel, fastest)
        for panel in panels
    }
    columns, ties, start = {}, {}, fastest[0]
    for name, transform in transforms.items():
        own = {span: piece[name].dropna() for span, piece in pieces.items() if name in piece}
        weights = {span: weights_of(name, span, transform, settings) for span in own if span > 1}
        columns[name], stretches, first = _one_series(own, weights | {1: (1.0,)})
        if len(columns[name]) < sum(map(len, own.values())):
            log.leave([f"a slower value of {name}"], "as it reaches into periods that others cover")
        if any(stretch.span > 1 for stretch in stretches):
            ties[name], start = stretches, min(start, first)
    panel = pd.DataFrame(columns)
    panel = panel.reindex(pd.period_range(start, panel.index.max()))
    panel.index = panel.index.astype(str)
    bare = [name for name in ties if transforms[name] == TransformSettings(transform="none")]
    if isinstance(settings.ties, dict) and (bare := [n for n in bare if n not in settings.ties]):
        log.warnings.append(
            f"These slower series are taken as means of the periods within them: {listing(bare, 8)}"
            ". If they are growth rates, set data.ties to growth; to confirm it, to mean."
        )
    return _standardised(panel, ties) if settings.standardize else panel, ties


def _one_series(
    values: dict[int, pd.Series], weights: dict[int, tuple[float, ...]]
) -> tuple[pd.Series, list[Stretch], pd.Period]:
    """From its values by span: those that are kept, its stretches, and the first period they reach.

    A slower value may share periods only with the one just before it.
    """
    frequency, taken = next(iter(values.values())).index[0].freq, set[int]()
    kept: dict[int, tuple[int, float]] = {}
    for span, own in values.items():
        faster, last = set(taken), None
        for end, value in zip(pd.PeriodIndex(own.index).asi8.tolist(), own, strict=True):
            reach = range(end + 1 - len(weights[span]), end + 1)
            if (faster if last == end - span else taken).isdisjoint(reach):
                taken.update(reach)
                kept[end], last = (span, value), end
    stretches: list[Stretch] = []
    for end, (span, _) in sorted(kept.items()):
        if not stretches or stretches[-1].span != span:
            stretches.append(
                Stretch(str(pd.Period(ordinal=end, freq=frequency)), span, weights[span])
            )
    periods = pd.PeriodIndex.from_ordinals(list(kept), freq=frequency)
    series = pd.Series([value for _, value in kept.values()], periods).sort_index()
    return series, stretches, pd.Period(ordinal=min(taken), freq=frequency)


def _standardised(panel: pd.DataFrame, ties: Ties) -> pd.DataFrame:
    even, sums = evened(panel, ties), np.ones(panel.shape)
    for column, stretch, rows in slow_values(panel, ties):
        sums[rows, column] = sum(stretch.weights)
    return (panel - sums * even.mean().to_numpy()) / even.std()
