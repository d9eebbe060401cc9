"""How far the estimates for a span differ between two runs, such as a short and a long one."""

import pandas as pd

from comove.analyses.analysis import Analysis, Scope, Stage, show
from comove.analyses.outcome import Family
from comove.report.grid import Cell, Grid, marked_runs, number, pivot
from comove.report.panels import chosen_series
from comove.report.style import Canvas, Figure, colour, short
from comove.settings.analysis import Span, require_overlap

NO_PAIR = "Every pair has a run that failed its check, so nothing is compared."


def _medians(table: pd.DataFrame, span: Span) -> pd.DataFrame:
    periods = pd.Index(sorted(table["period"].unique()))
    table = table[table["period"].isin(periods[require_overlap(span, periods, "revisions.span")])]
    medians = table.set_index(["component", "measure", "series", "period"])["median"]
    return medians.unstack([0, 1], sort=False)


def revision_table(family: Family) -> pd.DataFrame:
    """A row for each pair and series: the moves in its posterior medians, averaged over the span.

    `variance` is the absolute change in the total, in per cent of the second run's. `share` is the
    absolute change in the factors' share, in points.
    """
    settings, tables = family.own.study.revisions, []
    assert settings
    runs = {name: run for name, run in family.runs.items() if run.has("variance")}
    for pair in (pair for pair in settings.pairs if set(pair) <= set(runs)):
        new, old = (_medians(runs[name].table("variance"), settings.span) for name in pair)
        new, old = new.align(old, "inner")
        moves = {
            "variance": new["total", "variance"] / old["total", "variance"] - 1,
            "share": new["idiosyncratic", "share"] - old["idiosyncratic", "share"],
        }
        table = (100 * pd.DataFrame(moves).abs()).groupby("series", sort=False).mean().reset_index()
        table.insert(0, "run", " against ".join(pair))
        converged = all(runs[name].verdict["passed"] for name in pair)
        tables.append(table.assign(span="-".join(settings.span), converged=converged))
    return pd.concat(tables) if tables else pd.DataFrame(columns=["run"])


def revision_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    if table.empty:
        figure, (axes,) = canvas.panels(1, 1, 0.5)
        axes.set_axis_off()
        return canvas.finish(figure, "How far the estimates move", NO_PAIR)
    series, note = chosen_series(table, canvas)
    pairs = table[table["series"].isin(series)].groupby("run", sort=False)
    figure, panels = canvas.panels(2, 1, 1.9)
    labels = {"variance": "Total variance, % (log scale)", "share": "The factors' share, points"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        width = 0.8 / len(pairs)
        for index, (run, own) in enumerate(pairs):
            place = own["series"].map(series.index) - 0.4 + (index + 0.5) * width
            axes.bar(place, own[column], width, color=colour(index), label=run)
        axes.set_xticks(range(len(series)), [short(name, 12) for name in series], rotation=90)
        axes.set(ylabel=label, xlim=(-0.6, len(series) - 0.4))
    panels[0].set_yscale("symlog", linthresh=10)
    panels[0].yaxis.set_major_formatter("{x:,.0f}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", fontsize=7)
    if failed := ", ".join(table["run"][~table["converged"]].unique()):
        note += f" NOT CONVERGED: {failed}."
    explained = f"Absolute changes in the posterior medians, averaged over {table['span'].iloc[0]}."
    return canvas.finish(figure, "How far the estimates move", explained + note)


def revision_grid(table: pd.DataFrame) -> Grid:
    if table.empty:
        return Grid(["Runs"], ["Change"], [], NO_PAIR)
    names = {"variance": "Total variance, %", "share": "Factors' share, points"}
    moves = table.assign(runs=marked_runs).rename(columns=names).groupby("runs", sort=False)
    long = moves[list(names.values())].agg(["median", "max"]).stack(0).rename_axis(["runs", "what"])
    note = (
        f"Absolute changes in a series' posterior medians, averaged over {table['span'].iloc[0]}: "
        "for the median series, and in parentheses for the one that moves most."
    )
    return pivot(
        long.reset_index(),
        ["runs"],
        "what",
        lambda row: Cell(number(row["median"], 1), f"({number(row['max'], 1)})"),
        note,
    )


def findings(table: pd.DataFrame) -> list[str]:
    if table.empty:
        return []
    parts = "; ".join(
        f"{number(own['variance'].median(), 0)}% for {run}"
        + ("" if own["converged"].all() else " (NOT CONVERGED)")
        for run, own in table.groupby("run", sort=False)
    )
    return [f"Over {table['span'].iloc[0]}, the median series' variance differs by {parts}."]


def _has_a_pair(scope: Scope) -> bool:
    pairs = scope.study.revisions.pairs if scope.study.revisions else []
    return any(set(pair) <= {"baseline", *scope.variants} for pair in pairs)


ANALYSIS = Analysis(
    "How far the estimates move",
    wanted=_has_a_pair,
    stage=Stage.COMPARISONS,
    settings=("revisions",),
    tables={"revisions": revision_table},
    figures={"revisions": show(revision_figure, "revisions", "Series by series.")},
    printed={"revisions": show(revision_grid, "revisions", "Changes between runs")},
    findings=show(findings, "revisions"),
    of_factors=True,
)
