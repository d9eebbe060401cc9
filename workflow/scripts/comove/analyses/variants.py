"""A study beside its variants."""

from collections.abc import Callable

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.cycle import FACTOR, volatility_grid
from comove.analyses.estimates import summary_grid
from comove.analyses.outcome import Family, Outcome
from comove.models.interface import Offer, kind_of
from comove.report.grid import Cell, Grid, number, plain
from comove.report.panels import SHADED, chosen_series, name_bars, note_left_out, series_panels
from comove.report.style import Canvas, Figure, colour, draw_band, zero_line
from comove.report.words import per_cent
from comove.settings.analysis import Span, require_overlap, span_name
from comove.settings.study import Study

NO_PAIR = "No pair has two runs with estimates, so nothing is compared."
MOVES = {"variance": "Total variance, %", "share": "Factors' share, points"}
OF_A_FIT = ("series", "periods", "missing", "parameters", "loglike")


def _marked(table: pd.DataFrame) -> pd.Series:
    """The runs' names, with a warning on those that failed their check."""
    return table["run"].where(table["converged"], table["run"] + " (NOT CONVERGED)")


def _note_failures(figure: Figure, table: pd.DataFrame) -> None:
    if failed := ", ".join(table["run"][~table["converged"]].unique()):
        figure.alarms.append(f"NOT CONVERGED: {failed}")


def fit_table(family: Family) -> pd.DataFrame:
    """The size and the cost of each maximum-likelihood fit: Table B.1 of Grassi et al."""
    rows = []
    for name, run in ({family.name: family.own} | family.variants).items():
        if run.has("starts"):
            starts = run.table("starts")
            rows.append(
                {"run": name}
                | {key: run.verdict[key] for key in OF_A_FIT}
                | {"starts": len(starts), "converged": starts["converged"].sum()}
                | {f"median_{key}": starts[key].median() for key in ("iterations", "seconds")}
            )
    return pd.DataFrame(rows)


def mean_grid(table: pd.DataFrame) -> Grid:
    table = table[table["component"].isin(["total", "common"])].assign(variant=_marked)
    return summary_grid(table.sort_values("measure", ascending=False, kind="stable"), ("variant",))


def cycle_grid(table: pd.DataFrame) -> Grid:
    grid = volatility_grid(table[table["series"] == FACTOR].assign(variant=_marked), "variant")
    note = " Each variant's factor is scaled to its own reference, and its spans cut to its sample."
    return grid._replace(note=grid.note + note)


def overlay_table(family: Family) -> pd.DataFrame:
    sampled = [name for name, run in family.variants.items() if run.has("summary")]
    chosen = [name for name in family.own.study.analysis.overlay if name in sampled]
    return family.side_by_side("loadings", chosen)


def overlay_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    shades = {run: colour(index) for index, run in enumerate(table["run"].unique())}
    figure, panels = series_panels(canvas, table)
    for axes, own in panels:
        for run, path in own[own["factor"] == own["factor"].iloc[0]].groupby("run", sort=False):
            draw_band(axes, path, shades[run])
        zero_line(axes)
    figure.name_colours(shades)
    _note_failures(figure, table)
    label = "Loading on the series' first factor"
    return canvas.finish(figure, "Loadings by variant", SHADED, label)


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
        tables.append(table.assign(span=span_name(*settings.span), converged=converged))
    return pd.concat(tables) if tables else pd.DataFrame(columns=["run"])


def revision_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    title = "How far the estimates move"
    if table.empty:
        figure, (axes,) = canvas.panels(1, 1, 0.5)
        axes.set_axis_off()
        return canvas.finish(figure, title, NO_PAIR)
    series = chosen_series(table, canvas)
    pairs = dict(list(table[table["series"].isin(series)].groupby("run", sort=False)))
    figure, panels = canvas.panels(2, 1, 1.9)
    for axes, (column, label) in zip(panels, MOVES.items(), strict=True):
        width = 0.8 / len(pairs)
        for index, own in enumerate(pairs.values()):
            place = own["series"].map(series.index) - 0.4 + (index + 0.5) * width
            axes.bar(place, own[column], width, color=colour(index))
        axes.set_title(label)
        name_bars(axes, series)
    panels[0].tick_params(labelbottom=False)
    panels[0].set_yscale("symlog", linthresh=10)
    panels[0].yaxis.set_major_formatter("{x:,.0f}")
    figure.name_colours({str(run): colour(index) for index, run in enumerate(pairs)})
    note_left_out(figure, len(series), table["series"].nunique(), "series")
    _note_failures(figure, table)
    note = (
        f"Absolute changes in the posterior medians, averaged over {table['span'].iloc[0]}. Above "
        "10, the variance's scale is logarithmic."
    )
    return canvas.finish(figure, title, note)


def revision_grid(table: pd.DataFrame) -> Grid:
    if table.empty:
        return Grid(["Runs"], ["Change"], [], NO_PAIR)
    rows = []
    for runs, own in table.groupby(_marked(table), sort=False):
        moves = (own[column] for column in MOVES)
        cells = [Cell(number(move.median(), 1), f"({number(move.max(), 1)})") for move in moves]
        rows.append(([str(runs)], cells))
    note = (
        f"Absolute changes in a series' posterior medians, averaged over {table['span'].iloc[0]}: "
        "for the median series, and in parentheses for the one that moves most."
    )
    return Grid(["Runs"], list(MOVES.values()), rows, note)


def share_range(table: pd.DataFrame) -> list[str]:
    rows = table.query("component == 'common' and span == 'whole sample' and converged")
    if len(rows) < 2:
        return []
    low, high = (rows.loc[index] for index in (rows["median"].idxmin(), rows["median"].idxmax()))
    return [
        f"Over the {len(rows)} converged runs of the study and its variants, the factors' mean "
        f"share ranges from {per_cent(low['median'])} ({low['run']}) to "
        f"{per_cent(high['median'])} ({high['run']})."
    ]


def revision_findings(table: pd.DataFrame) -> list[str]:
    if table.empty:
        return []
    parts = "; ".join(
        f"{number(own['variance'].median(), 0)}% for {run}"
        + ("" if own["converged"].all() else " (NOT CONVERGED)")
        for run, own in table.groupby("run", sort=False)
    )
    return [f"Over {table['span'].iloc[0]}, the median series' variance differs by {parts}."]


def findings(run: Outcome) -> list[str]:
    found = share_range(run.table("summary_variants")) if run.has("summary_variants") else []
    return found + (revision_findings(run.table("revisions")) if run.has("revisions") else [])


def for_study(study: Study) -> Analysis:
    """With a table for each comparison that suits the study, of the runs that have its numbers."""
    offers = kind_of(study.model).offers(study)
    tables: dict[str, Callable[[Family], pd.DataFrame]] = {}
    figures, printed = {}, {}
    if Offer.POINT_ESTIMATE in offers:
        tables["fits"] = fit_table
        printed["fits"] = show(plain, "fits", "The size and cost of each fit")
    else:
        tables[name := "summary_variants"] = lambda family: family.side_by_side("summary")
        printed[name] = show(mean_grid, name, "Means over the series, by variant")
    if study.reference and Offer.FACTOR_DRAWS in offers:
        tables[name := "volatility_variants"] = lambda family: family.side_by_side("volatility")
        printed[name] = show(cycle_grid, name, "Volatility by variant")
    if study.analysis.overlay and Offer.CHAINS in offers:
        tables[name := "loadings_variants"] = overlay_table
        figures[name] = show(overlay_figure, name, "How much the loadings move.")
    if study.revisions:
        tables[name := "revisions"] = revision_table
        figures[name] = show(revision_figure, name, "How far the estimates move, series by series.")
        printed[name] = show(revision_grid, name, "Changes between runs")
    return Analysis(
        "The runs compared",
        wanted=lambda scope: scope.variants or "fits" in tables,
        stage=Stage.COMPARISONS,
        settings=("analysis", "reference", "revisions"),
        tables=tables,
        figures=figures,
        printed=printed,
        findings=show(findings, "run"),
        of_factors=True,
    )


ANALYSIS = for_study
