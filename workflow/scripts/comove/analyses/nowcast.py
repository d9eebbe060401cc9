"""Mixed frequencies: nowcasts and the news behind them, and the slower series filled in."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Family, Outcome
from comove.analyses.subject import Subject, series_by_series
from comove.base.errors import listing
from comove.base.periods import frequency_of
from comove.data.vintages import passed_over
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import summarise
from comove.report.grid import Cell, Grid, decimals_for, number
from comove.report.pages import Block
from comove.report.panels import SHADED, chosen_series, cut_band, note_left_out
from comove.report.style import (
    BROWN,
    COLOURS,
    DARK_GREY,
    GREY,
    Axes,
    Canvas,
    Figure,
    colour,
    draw_band,
    draw_line,
    with_gaps,
    zero_line,
)
from comove.report.words import counted, in_band, joined
from comove.settings.study import Study

COLUMNS = ["vintage", "target_period", "series", "period", "kind"]
COLUMNS += ["expected", "actual", "weight", "impact"]
OTHER, REVISIONS, REESTIMATION = "Other releases", "Revisions", "Re-estimation"
MOST_PERIODS, MOST_ROWS = 3, 12  # in the figure, and in the printed news
NONE_SLOWER = "All the series have the same frequency."
MOST_SLOWER, LAST_PERIODS = 12, 96  # in the figure of the slower series


def _records(run: Outcome) -> list[dict[str, Any]]:
    return [run.document(name) for name in run.files if name.startswith("nowcast/")]


def nowcast_table(family: Family) -> pd.DataFrame:
    assert family.own.study.nowcast
    labels = {"series": family.own.study.nowcast.target}
    return pd.concat(
        pd.DataFrame({"vintage": record["vintage"]} | labels | record["nowcast"])
        for record in _records(family.own)
    )


def news_table(family: Family) -> pd.DataFrame:
    """The releases and revisions are weighed by the new draws. Re-estimation is what is left."""
    means, rows = family.own.table("nowcast").set_index(["vintage", "period"])["mean"], []
    for before, record in pairwise(_records(family.own)):
        date, news = record["vintage"], pd.DataFrame(record["news"])
        for period, change in (means[date] - means[before["vintage"]]).dropna().items():
            own = news[news["target_period"] == period].to_dict("records")
            rest = change - sum(row["impact"] for row in own)
            own.append({"target_period": period, "kind": "re-estimation", "impact": rest})
            rows += [row | {"vintage": date} for row in own]
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[5:], float))


def _groups(study: Study) -> dict[str, str]:
    """Each series' group: the first that is asked for, or else its smallest."""
    assert study.nowcast
    names = study.nowcast.groups or sorted(study.groups, key=lambda name: len(study.groups[name]))
    return {series: name for name in reversed(names) for series in study.groups[name]}


def group_table(family: Family) -> pd.DataFrame:
    """A series in no group stands for itself, if no series is in one."""
    news, groups = family.own.table("news"), _groups(family.own.study)
    group = news["series"].map(family.own.names.series, "ignore")
    if groups:
        group = news["series"].map(groups).fillna(OTHER)
    others = news["kind"].map({"revision": REVISIONS, "re-estimation": REESTIMATION})
    named = news.assign(group=group.where(news["kind"] == "release", others))
    return named.groupby([*COLUMNS[:2], "group"], sort=False, as_index=False)[["impact"]].sum()


def vintage_table(family: Family) -> pd.DataFrame:
    """`draws_of` is the vintage that the draws were sampled on, and `stale` why, if it is this."""
    return pd.DataFrame(
        {"vintage": own["vintage"], "draws_of": own["base"][0] if own["base"] else "the study"}
        | {"stale": own["stale"], "passed": own["passed"]}
        for own in _records(family.own)
    )


def _open_periods(table: pd.DataFrame) -> list[str]:
    """The latest that were not known yet at some vintage, and were followed over several."""
    unknown = table[table["lower"] < table["upper"]]["period"].value_counts().sort_index()
    return list((unknown[unknown > 1] if (unknown > 1).any() else unknown).index[-MOST_PERIODS:])


def _shades(impacts: pd.DataFrame) -> dict[str, str]:
    """The groups that moved the nowcast most get a colour each, and the rest are OTHER."""
    sizes = impacts["impact"].abs().groupby(impacts["group"]).sum().sort_values(ascending=False)
    names = [name for name in sizes.index if name not in (OTHER, REVISIONS, REESTIMATION)]
    shades = dict(
        zip(names, [*COLOURS[:-1], colour(len(COLOURS))], strict=False)
    )  # black is the mean
    if len(names) > len(shades) or OTHER in sizes:
        shades[OTHER] = BROWN
    return shades | {REVISIONS: DARK_GREY, REESTIMATION: GREY}


def _date_axis(axes: Axes, dates: pd.Index) -> None:
    """The vintages stand at equal steps."""
    ticks = np.unique(np.linspace(0, len(dates) - 1, 5).round().astype(int))
    axes.set_xticks(ticks, list(dates[ticks]))
    axes.set_xlim(-0.7, len(dates) - 0.3)


def _failed(vintages: pd.DataFrame) -> str:
    return listing(vintages["vintage"][~vintages["passed"]], 8)


def nowcast_figure(
    canvas: Canvas, run: Outcome, table: pd.DataFrame, impacts: pd.DataFrame
) -> Figure:
    periods = _open_periods(table) or list(table["period"][-1:])
    impacts = impacts[impacts["target_period"].isin(periods)]
    shades = _shades(impacts)
    impacts["group"] = impacts["group"].where(impacts["group"].isin(shades), OTHER)
    figure, panels = canvas.panels(2 * len(periods), 1, 1.25)
    for period, above, below in zip(periods, panels[::2], panels[1::2], strict=True):
        path = table[table["period"] == period].set_index("vintage")
        unknown = (path["lower"] < path["upper"]).to_numpy()
        path = path[: unknown.sum() + 1]
        steps, width = np.arange(len(path)), min(14.0, 230 / len(path))  # of a bar, in points
        above.vlines(steps, path["lower"], path["upper"], colour(0), alpha=0.3, lw=width)
        above.plot(steps, path["mean"], ".-", color="black", markersize=3)
        if not unknown.all():
            above.plot(steps[-1], path["mean"].iloc[-1], "D", color=colour(5), markersize=4)
        above.set_title(f"{period}: the nowcast")
        own = impacts[impacts["target_period"] == period]
        bars = own.groupby(["vintage", "group"])["impact"].sum().unstack()
        bars = bars.reindex(path.index[unknown[: len(path)]], columns=list(shades)).fillna(0.0)
        for side in bars.clip(lower=0), bars.clip(upper=0):
            for name, top in side.cumsum(axis=1).items():
                ends = top - side[name], top
                below.vlines(steps[: len(top)], *ends, shades[str(name)], lw=width)
        zero_line(below)
        below.set_title(f"{period}: what moved it")
        for axes in above, below:
            _date_axis(axes, path.index)
    figure.name_colours(shades)
    if failed := _failed(run.table("vintages")):
        figure.alarms.append(f"NOT CONVERGED: the vintages of {failed}")
    note = (
        "Black is the predictive mean at each vintage, inside its 90% band. A diamond is the first "
        "published value. The bars add up to each change of the mean before that."
    )
    title = f"Nowcasts of {table['series'].iloc[0]}"
    return canvas.finish(figure, title, note, _unit(run).capitalize())


def _unit(run: Outcome) -> str:
    return str(run.document("data.json")["units"][run.table("nowcast")["series"].iloc[0]])


def _latest(table: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    """The last vintage's rows, and that of the first period which is not known yet."""
    last = table[table["vintage"] == table["vintage"].iloc[-1]]
    unknown = last[last["lower"] < last["upper"]]
    return last, (unknown if len(unknown) else last).iloc[0]


def news_grid(table: pd.DataFrame, news: pd.DataFrame) -> Grid:
    _, row = _latest(table)
    own = news[(news["vintage"] == row["vintage"]) & (news["target_period"] == row["period"])]
    releases = own[own["kind"] == "release"].sort_values("impact", key=abs, ascending=False)
    decimals, rows = decimals_for(table["upper"] - table["lower"], 4), []
    for release in releases[:MOST_ROWS].to_dict("records"):
        values = pd.Series([release["expected"], release["actual"]])
        cells = [Cell(number(value, decimals_for(values))) for value in values]
        weight = number(release["weight"], decimals_for(pd.Series([release["weight"]]), 2))
        cells += [Cell(weight), Cell(number(release["impact"], decimals))]
        rows.append(([release["series"], release["period"]], cells))
    rest = {
        OTHER: releases[MOST_ROWS:],
        REVISIONS: own[own["kind"] == "revision"],
        REESTIMATION: own[own["kind"] == "re-estimation"],
        "The whole change": own,
    }
    for name, part in rest.items():
        if len(part):
            total = Cell(number(part["impact"].sum(), decimals), bold=part is own)
            rows.append(([name, ""], [Cell()] * 3 + [total]))
    note = (
        f"For {row['period']}, at the vintage of {row['vintage']}. A release's impact is its "
        "weight times its surprise."
    )
    return Grid(["Series", "Period"], ["Expected", "Actual", "Weight", "Impact"], rows, note)


def findings(run: Outcome, table: pd.DataFrame, impacts: pd.DataFrame) -> list[str]:
    last, row = _latest(table)
    decimals = decimals_for(table["upper"] - table["lower"])

    def form(value: float) -> str:
        return number(value, decimals)

    values = [
        f"{in_band(own | {'median': own['mean']}, form)} for {own['period']}"
        for own in last.to_dict("records")
        if own["lower"] < own["upper"]
    ]
    if not values:
        return [f"On {row['vintage']}, all three periods of {row['series']} are published."]
    found = [
        f"On {row['vintage']}, the nowcast of {row['series']} is {joined(values)}, in {_unit(run)}."
    ]
    own = impacts.query("vintage == @row.vintage and target_period == @row.period")
    if len(own):
        largest = own.loc[own["impact"].abs().idxmax()]
        found.append(
            f"That of {row['period']} has changed by {form(own['impact'].sum())} since the vintage "
            f"before. The largest part, {form(largest['impact'])}, is that of "
            f"{largest['group']}."
        )
    return found


def warnings(run: Outcome, vintages: pd.DataFrame) -> list[str]:
    assert run.study.nowcast
    found = passed_over(run.study.nowcast.vintages, run.finder)
    if failed := _failed(vintages):
        found.append(
            "The nowcasts of these vintages rest on draws that failed the convergence check: "
            f"{failed}. Raise sampler.draws or sampler.budget."
        )
    return found


def text(vintages: pd.DataFrame) -> list[Block]:
    again = [f"{own.vintage}, as {own.stale}" for own in vintages.dropna().itertuples()]
    how = "At each, the stored draws were updated by a few sweeps."
    if again:
        how += f" They were too stale, and were sampled again, on {listing(again, 6)}."
    return [
        f"{counted(len(vintages), 'vintage').capitalize()}, up to {vintages['vintage'].iloc[-1]}. "
        f"{how} The bands allow for the uncertainty of the parameters. Re-estimation is the part "
        "of a change that comes through them, and it holds the Monte Carlo error too."
    ]


ANALYSIS = Analysis(
    "Nowcasts and news",
    {Offer.FACTOR_DRAWS},
    wanted=lambda scope: scope.study.nowcast,
    stage=Stage.NOWCAST,
    tables={
        "nowcast": nowcast_table,
        "news": news_table,
        "news_by_group": group_table,
        "vintages": vintage_table,
    },
    digits=None,  # so that the parts add up in the files too
    figures={
        "nowcast": show(nowcast_figure, "run nowcast news_by_group", "The path, and the news.")
    },
    printed={"news": show(news_grid, "nowcast news", "The latest news")},
    findings=show(findings, "run nowcast news_by_group"),
    warnings=show(warnings, "run vintages"),
    text=show(text, "vintages"),
    headline=True,
    lead="nowcast",
)


def _slower(series: SeriesDraws) -> np.ndarray:
    return series.seen & (series.name in series.model.ties)


def interpolated_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    where = _slower(series)
    return summarise(series.values[..., where], subject.panel.index[where], series=series.name)


def interpolated_mean_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """Unlike medians, means add up to the slower values. `evened` spreads those evenly."""
    columns = {"series": series.name, "period": subject.panel.index}
    table = pd.DataFrame(columns | {"mean": series.values.mean(axis=(0, 1))})
    return table.assign(evened=subject.panel[series.name].to_numpy())[_slower(series)]


def interpolated_figure(canvas: Canvas, table: pd.DataFrame, means: pd.DataFrame) -> Figure:
    table, names = table.assign(evened=means["evened"]), chosen_series(table, canvas)[:MOST_SLOWER]
    figure, panels = canvas.panels(max(len(names), 1), 1 if len(names) <= 3 else 2, 1.6)
    for axes, name in zip(panels, names, strict=False):
        path = with_gaps(table[table["series"] == name]).reset_index(drop=True)
        last = (path["lower"] < path["upper"])[::-1].idxmax()
        path = path[: last + 1 + LAST_PERIODS // 8][-LAST_PERIODS:]
        draw_band(axes, path, colour(0))
        draw_line(axes, path, "evened", "black", linewidth=0.6, drawstyle="steps-mid")
        axes.set_title(name)
        cut_band(axes, path, "evened")
    note_left_out(figure, len(names), table["series"].nunique(), "slower series")
    note = (
        f"{SHADED} Black is what was observed, spread evenly. Each panel shows the last "
        f"{LAST_PERIODS} periods or so in which its series is slower."
    )
    title = "The slower series, at the fastest frequency"
    return canvas.finish(figure, title, note if names else NONE_SLOWER, canvas.unit.capitalize())


def interpolated_text(table: pd.DataFrame) -> list[Block]:
    if table.empty:
        return [NONE_SLOWER]
    frequency = frequency_of(pd.Index(table["period"]))
    return [
        f"Each draw of these {frequency} values adds up to the slower "
        "ones that were observed, with the weights that the section on the data gives. How they "
        "move within a slower period comes from the faster series, through the factors. How much "
        "else they move is partly the prior's, and so are these series' shares."
    ]


SLOWER_SERIES = Analysis(
    "The slower series",
    {Offer.FACTOR_DRAWS},
    wanted=lambda scope: scope.study.data.mixed,
    tables={
        "interpolated": series_by_series(interpolated_rows),
        "interpolated_means": series_by_series(interpolated_mean_rows),
    },
    figures={
        "interpolated": show(
            interpolated_figure, "interpolated interpolated_means", "Filled in by the model."
        )
    },
    text=show(interpolated_text, "interpolated"),
)
