"""How the implied variances and correlations change (Del Negro and Otrok 2008, section 4)."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.means import Parts, group_means, with_means
from comove.analyses.subject import EachSeries, Subject, series_by_series, well_covered
from comove.base.arrays import Array
from comove.base.sums import Sum
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import TWO_BANDS, chance_below, quantiles, summarise
from comove.report.grid import BANDS, Cell, Grid, banded, decimals_for, pivot
from comove.report.panels import panel_for_each
from comove.report.style import (
    Axes,
    Canvas,
    Figure,
    colour,
    draw_band,
    time_axis,
    with_gaps,
    zero_line,
)
from comove.report.words import EVERY, LEVEL, chance, direction, outsized, size

TESTED = (
    f"Lines are posterior medians, inside 90% bands. Green is above its first value in at least "
    f"{1 - LEVEL:.0%} of the draws, orange is below it in as many, and dotted is neither."
)
RISEN, FALLEN = colour(2), colour(5)
CLOSE_UP = 2  # series, by default
EDGE = 6  # last periods, of which a finding takes the latest with the most series
# In posterior variances: how far a draw of a random walk is from a truth that holds still. It is
# one from the estimate, and the estimate's own error is a half.
NOISE = 1.5


def _at_dates(subject: Subject[Posterior], series: SeriesDraws, wanted: str) -> Parts:
    dates = subject.dates
    return {
        component: np.where(
            series.covered[dates], series.implied[component, measure][..., dates], np.nan
        )
        for component, measure in series.implied
        if measure == wanted
    }


def _date_rows(subject: Subject[Posterior], parts: Parts, name: str) -> pd.DataFrame:
    tables = []
    for component, draws in parts.items():
        if (known := ~np.isnan(draws[0, 0])).any():
            draws, periods = draws[..., known], subject.panel.index[subject.dates][known]
            previous = np.concatenate([draws[..., :1], draws[..., :-1]], axis=2)
            table = summarise(draws, periods, series=name, component=component)
            table["p_below_first"] = chance_below(draws, draws[..., :1])
            tables.append(table.assign(p_below_previous=chance_below(draws, previous)))
    return pd.concat(tables) if tables else pd.DataFrame()


def date_rows(subject: Subject[Posterior], series: SeriesDraws, wanted: str) -> pd.DataFrame:
    """Tables 1 and 2: values at the dates with data, and the probability that each has fallen."""
    return _date_rows(subject, _at_dates(subject, series, wanted), series.name)


def _tested(
    subject: Subject[Posterior], draws: Array, members: Array, **labels: Any
) -> pd.DataFrame:
    """A group's path, where two or more `members` have data. It says how many if that varies."""
    known = [at for at in well_covered(members) if members[at] > 1]
    if not known:
        return pd.DataFrame()
    draws = draws[..., known]
    table = summarise(draws, subject.panel.index[known], **labels)
    table["p_below_first"] = chance_below(draws, draws[..., :1])
    return table.assign(members=members[known]) if np.ptp(members[known]) else table


def correlation_table(subject: Subject[Posterior]) -> EachSeries:
    """Figure 3: the mean of the implied correlations over a group's pairs.

    With z the root of a factor's share, signed like the loading, a pair's correlation is the sum of
    z z' over the factors. So the sum over the pairs is half of (Σ z)² − Σ z².
    """
    groups = subject.members
    sums = {group: defaultdict[str, Sum](Sum) for group in groups}  # by factor
    squares = {group: Sum() for group in groups}
    counts: dict[str, Any] = dict.fromkeys(groups, 0)

    def add(series: SeriesDraws) -> None:
        own = [group for group, members in groups.items() if series.name in members]
        for group in own:
            counts[group] += series.covered.astype(int)
            if not series.factors:
                squares[group].add(np.zeros_like(series.implied["total", "variance"]))
        for factor, loading in series.exposures.items():
            share = series.implied[factor, "share"] * series.covered
            for group in own:
                sums[group][factor].add(np.copysign(np.sqrt(share), loading))
                squares[group].add(share)

    while series := (yield):
        add(series)
    sums, squares, counts = yield sums, squares, counts
    tables = []
    for group, count in counts.items():
        twice = sum(own.take() ** 2 for own in sums[group].values()) - squares[group].take()
        mean = twice.round(12) / np.maximum(count * (count - 1), 1)
        tables.append(_tested(subject, mean, count, group=group))
    return pd.concat(tables)


def dispersion_table(subject: Subject[Posterior]) -> EachSeries:
    """Figure 4: the standard deviation (n - 1), across a group, of each component's variance.

    Drawn variances differ even where the true ones do not, and most at the ends of the sample. So
    what their uncertainty adds to its square is taken off.
    """
    groups, components = subject.members, ("total", "common", "idiosyncratic")
    # The count, the sum, the sum of squares, and the last two for the posterior medians.
    moments = {(g, c): (Sum(), Sum(), Sum(), Sum()) for g in groups for c in components}

    def add_component(series: SeriesDraws, component: str, draws: Array) -> None:
        values = draws if series.covered.all() else draws * series.covered
        median = quantiles(values)["median"]
        for group in (group for group, members in groups.items() if series.name in members):
            count, first, second, of_medians = moments[group, component]
            count.add(series.covered)
            first.add(values)
            second.add(values**2)
            of_medians.add(np.array([median, median**2]))

    def add(series: SeriesDraws) -> None:
        total, own = (series.implied[part, "variance"] for part in ("total", "idiosyncratic"))
        add_component(series, "total", total)
        add_component(series, "common", total - own)
        add_component(series, "idiosyncratic", own)

    while series := (yield):
        add(series)
    moments = yield moments
    tables = []
    for (group, component), sums in moments.items():
        count, (first, second) = sums[0].take().astype(int), sums[3].take()
        drawn = sums[2].take() - sums[1].take() ** 2 / np.maximum(count, 1)
        # Medians, since one series' variance can have a very long tail.
        added = quantiles(drawn)["median"] - (second - first**2 / np.maximum(count, 1))
        squares = drawn - NOISE * added
        spread = np.sqrt(np.maximum(squares, 0) / np.maximum(count - 1, 1))
        tables.append(_tested(subject, spread, count, group=group, component=component))
    return pd.concat(tables)


def _close_up(series: SeriesDraws) -> list[pd.DataFrame]:
    paths = {("loading", factor): series.slopes[factor] for factor in list(series.factors)[:1]}
    if "error_log_volatility" in series.draws:
        logs = series.draws["error_log_volatility"][:, :, series.index]
        first = logs[..., [series.covered.argmax()]]
        paths["relative volatility", "idiosyncratic"] = np.exp(logs - first)
    return [
        series.over_time(path, levels=TWO_BANDS, measure=measure, component=component)
        for (measure, component), path in paths.items()
    ]


def close_up_table(subject: Subject[Posterior]) -> EachSeries:
    """Figure 5: the loading on a series' first factor, and σ[t] / σ[1] of its own shocks."""
    membership = subject.fit.model.membership
    names = subject.study.analysis.series or membership.index[membership.any(axis=1)][:CLOSE_UP]
    tables: dict[str, list[pd.DataFrame]] = {name: [] for name in names}
    while series := (yield):
        if series.name in tables:
            tables[series.name] = _close_up(series)
    tables = yield tables
    return pd.concat(table for own in tables.values() for table in own)


def _tested_band(axes: Axes, path: pd.DataFrame) -> None:
    path = with_gaps(path)
    draw_band(axes, path, colour(0), linestyle=":")
    time, below = time_axis(axes, path["period"]), path["p_below_first"]
    for clear, shade, marker in (below <= LEVEL, RISEN, "^"), (below >= 1 - LEVEL, FALLEN, "v"):
        # The last point has a mark, for print in grey and for a stretch of one period.
        marks = {"marker": marker, "markevery": np.flatnonzero(clear)[-1:].tolist(), "ms": 4}
        axes.plot(time, path["median"].where(clear), color=shade, lw=1.8, clip_on=False, **marks)


def _note(canvas: Canvas, table: pd.DataFrame) -> str:
    changing = " Each period has only the series with data." if "members" in table else ""
    return TESTED + changing + canvas.caveat


def correlation_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    columns = 2 if table["group"].nunique() == 4 else 3
    figure, panels = panel_for_each(canvas, table, "group", columns, 1.9, share_y=True)
    for axes, path in panels:
        _tested_band(axes, path)
        zero_line(axes)
    title = "Implied correlations within groups"
    return canvas.finish(figure, title, _note(canvas, table), "Mean over the pairs")


def dispersion_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    height = 1.6 if table["group"].nunique() > 1 else 2.2
    figure, panels = panel_for_each(canvas, table, ["group", "component"], 3, height, "{}: {}")
    for axes, path in panels:
        _tested_band(axes, path)
        axes.set_ylim(0, None)
    note = f"The spread that comes from uncertainty alone is taken off. {_note(canvas, table)}"
    title = "Dispersion of the series' variances"
    return canvas.finish(figure, title, note, "Standard deviation of the variances")


def close_up_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    of_loadings = table["measure"] == "loading"
    table = table.assign(
        what=("loading on " + table["component"]).where(of_loadings, "own volatility")
    )
    figure, panels = panel_for_each(canvas, table, ["series", "what"], 2, 1.8, "{}: {}")
    for axes, path in panels:
        loading = path["measure"].iloc[0] == "loading"
        draw_band(axes, path, colour(0 if loading else 2))
        axes.axhline(0 if loading else 1, color="#666666", linewidth=0.5, zorder=0)
    note = "Lines are posterior medians, inside 68% and 90% bands."
    if of_loadings.all():
        return canvas.finish(figure, "Loadings", note)
    note += " Volatility is the standard deviation of a series' own shocks, over its first value."
    return canvas.finish(figure, "Loadings and volatility", note)


def _dates_grid(table: pd.DataFrame, decimals: int, factor: int) -> Grid:
    def cell(row: Any) -> Cell:
        chances = row["p_below_first"], row["p_below_previous"]
        first, previous = (p <= LEVEL or p >= 1 - LEVEL for p in chances)
        return banded(row, decimals, factor)._replace(bold=first, underlined=previous)

    note = (
        f"{BANDS} Bold: above the row's first value in at least {1 - LEVEL:.0%} of the draws, or "
        "below it in as many. Underlined: the same against the date before."
    )
    return pivot(table, ["series", "component"], "period", cell, note)


def variance_grid(table: pd.DataFrame) -> Grid:
    return _dates_grid(
        table, decimals_for(table["median"][table["component"] == "total"], 2) + 1, 1
    )


def share_grid(table: pd.DataFrame) -> Grid:
    return _dates_grid(table, 0, 100)


def _variance_finding(dates: pd.DataFrame) -> list[str]:
    first, last = dates["period"].min(), dates["period"].max()
    from_first = dates["series"].isin(dates["series"][dates["period"] == first])
    rows = dates[from_first & (dates["period"] == last)]
    if rows["series"].nunique() < 2 or first == last:
        return []
    total, own = (rows["p_below_first"][rows["component"] == c] for c in ("total", "idiosyncratic"))
    which = (
        "series" if len(total) == dates["series"].nunique() else "series with data at both dates"
    )
    text = (
        f"From {first} to {last}, with a probability of at least {1 - LEVEL:.0%}, the variance "
        f"falls in {(total >= 1 - LEVEL).sum()} of the {len(total)} {which} and rises in "
        f"{(total <= LEVEL).sum()}."
    )
    if own.count():
        text += (
            f" The idiosyncratic part falls in {(own >= 1 - LEVEL).sum()} and rises in "
            f"{(own <= LEVEL).sum()}."
        )
    return [text]


def _dispersion_finding(group: str, path: pd.DataFrame) -> str:
    first, ending = path.iloc[0], path.iloc[max(1, len(path) - EDGE) :]
    if "members" in path:  # the few series of a ragged edge do not stand for their group
        ending = ending[ending["members"] == ending["members"].max()]
    last = ending.iloc[-1] if len(ending) else first
    verb, probability = direction(last["p_below_first"])
    within = "across all the series" if group == EVERY else f"within {group}"
    agrees = (last["median"] < first["median"]) == (verb == "fell")
    text = (
        f"The standard deviation of the variances {within} {verb if agrees else 'went'} "
        f"from {size(first['median'])} in {first['period']} to "
        f"{size(last['median'])} in {last['period']}; the probability that it {verb} is "
        f"{chance(probability)}."
    )
    before, after = first.get("members", np.nan), last.get("members", np.nan)
    if before != after and pd.notna(before):
        text += f" The first figure is for {before:.0f} series, and the last for {after:.0f}."
    return text


def findings(dates: pd.DataFrame, dispersion: pd.DataFrame) -> list[str]:
    """Whose variances fell, and their dispersion in the first group."""
    found = _variance_finding(dates)
    if caveat := outsized(dates[dates["component"] == "total"].groupby("series")["median"].mean()):
        return found + caveat
    group = dispersion["group"].iloc[0]
    path = dispersion[(dispersion["group"] == group) & (dispersion["component"] == "total")]
    return [*found, _dispersion_finding(group, path)]


ANALYSIS = Analysis(
    "How the implied variances change",
    {Offer.CHANGING_VARIANCES},
    optional="change",
    settings=("analysis", "groups"),
    tables={
        "variance_dates": series_by_series(partial(date_rows, wanted="variance")),
        "share_dates": series_by_series(partial(date_rows, wanted="share")),
        "variance_dates_groups": group_means(partial(_at_dates, wanted="variance"), _date_rows),
        "share_dates_groups": group_means(partial(_at_dates, wanted="share"), _date_rows),
        "correlation": correlation_table,
        "dispersion": dispersion_table,
        "close_up": close_up_table,
    },
    figures={
        "correlation": show(
            correlation_figure, "correlation", "How far each group moves together."
        ),
        "dispersion": show(dispersion_figure, "dispersion", "How alike a group's variances are."),
        "close_up": show(close_up_figure, "close_up", "Chosen series, close up."),
    },
    printed={
        "variance_dates": show(
            with_means(variance_grid),
            "variance_dates variance_dates_groups",
            "Implied variances at chosen dates",
        ),
        "share_dates": show(
            with_means(share_grid),
            "share_dates share_dates_groups",
            "Variance shares at chosen dates, per cent",
        ),
    },
    findings=show(findings, "variance_dates dispersion"),
    of_factors=True,
)
