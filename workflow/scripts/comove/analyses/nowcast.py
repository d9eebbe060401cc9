"""The target's nowcasts over the vintages, and the news behind each change."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Family, Outcome
from comove.base.errors import listing
from comove.data.vintages import passed_over
from comove.models.interface import Offer
from comove.report.grid import Cell, Grid, decimals_for, number
from comove.report.pages import Block
from comove.report.style import (
    COLOURS,
    GREY,
    Axes,
    Canvas,
    Figure,
    add_legend,
    colour,
    short,
    zero_line,
)
from comove.report.words import counted, in_band, joined
from comove.settings.study import Study

COLUMNS = ["vintage", "target_period", "series", "period", "kind"]
COLUMNS += ["expected", "actual", "weight", "impact"]
OTHER, REVISIONS, REESTIMATION = "Other releases", "Revisions", "Re-estimation"
MOST_PERIODS, MOST_ROWS = 3, 12  # in the figure, and in the printed news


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
    sizes = impacts["impact"].abs().groupby(impacts["group"]).sum().sort_values(ascending=False)
    names = [name for name in sizes.index if name not in (OTHER, REVISIONS, REESTIMATION)]
    shades = {name: colour(index) for index, name in enumerate(names[: len(COLOURS) - 1])}
    if len(names) == len(COLOURS) and OTHER not in sizes:
        shades[names[-1]] = "#8C510A"
    elif len(names) > len(shades) or OTHER in sizes:
        shades[OTHER] = "#8C510A"
    return shades | {REVISIONS: "#555555", REESTIMATION: GREY}


def _date_axis(axes: Axes, dates: pd.Index) -> None:
    """The vintages stand at equal steps."""
    ticks = np.unique(np.linspace(0, len(dates) - 1, 5).round().astype(int))
    axes.set_xticks(ticks, list(dates[ticks]))
    axes.set_xlim(-0.7, len(dates) - 0.3)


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
        steps = np.arange(len(path))
        above.vlines(steps, path["lower"], path["upper"], colour(0), alpha=0.3, lw=_width(path))
        above.plot(steps, path["mean"], ".-", color="black", markersize=3)
        if not unknown.all():
            above.plot(steps[-1], path["mean"].iloc[-1], "D", color=colour(5), markersize=4)
        above.set_title(f"{period}: the nowcast")
        own = impacts[impacts["target_period"] == period]
        bars = own.groupby(["vintage", "group"])["impact"].sum().unstack()
        bars = bars.reindex(index=path.index[unknown[: len(path)]], columns=list(shades)).fillna(
            0.0
        )
        for side in bars.clip(lower=0), bars.clip(upper=0):
            for name, top in side.cumsum(axis=1).items():
                ends = top - side[name], top
                below.vlines(steps[: len(top)], *ends, shades[str(name)], lw=_width(path))
        zero_line(below)
        below.set_title(f"{period}: what moved it")
        for axes in above, below:
            _date_axis(axes, path.index)
    add_legend(figure, shades)
    figure.supylabel(_unit(run).capitalize())
    note = (
        "Black is the predictive mean at each vintage, inside its 90% band. A diamond is the first "
        "published value. The bars add up to each change of the mean before that."
    )
    return canvas.finish(figure, f"Nowcasts of {short(table['series'].iloc[0], 50)}", note)


def _width(path: pd.DataFrame) -> float:
    """Of a bar, in points."""
    return min(14.0, 230 / len(path))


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
        cells.append(
            Cell(number(release["weight"], decimals_for(pd.Series([release["weight"]]), 2)))
        )
        cells.append(Cell(number(release["impact"], decimals)))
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
    if not vintages["passed"].all():
        found.append(
            "The nowcasts of these vintages rest on draws that failed the convergence check: "
            f"{listing(vintages['vintage'][~vintages['passed']], 8)}."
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
