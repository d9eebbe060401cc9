"""Before and after: each group's common share and correlation in two spans, and their changes."""

from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.outcome import Outcome
from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.base.tables import read_panel
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.shares import both_shares, span_weights
from comove.models.mcmc.summaries import chance_below, quantiles
from comove.report.grid import BANDS, Cell, Grid, banded, number
from comove.report.style import Canvas, Figure, colour
from comove.report.words import chance, in_band, joined, per_cent
from comove.settings.analysis import require_overlap
from comove.settings.study import Study

COLUMNS = ["of", "first", "second", "median", "lower", "upper", "p_rise"]
COLUMNS += ["p_lasting", "before", "after", "kind", "less"]
MEASURES = ("Share, %", "span_change", 0, 100), ("Correlation", "span_correlation", 2, 1)
MOST_COMPARED = 5  # groups whose changes are set against each other


def change_rows(subject: Subject[Posterior], kind: str, of: str, draws: Array) -> pd.DataFrame:
    """`draws` are [measure, chain, draw, pair, span]: the first measure, and the underlying one."""
    before, after = draws[..., 0], draws[..., 1]
    table = pd.DataFrame(list(subject.compared), columns=["first", "second"])
    return table.assign(
        of=of,
        **quantiles(after[0] - before[0]),
        p_rise=chance_below(before[0], after[0]),
        p_lasting=chance_below(before[-1].round(9), after[-1].round(9)),
        before=quantiles(before[0])["median"],
        after=quantiles(after[0])["median"],
        kind=kind,
    ).dropna(subset="median")


def group_rows(subject: Subject[Posterior], means: dict[str, Array]) -> list[pd.DataFrame]:
    """Those of each group, and of the differences between the study's own."""
    tables = [change_rows(subject, "group", name, draws) for name, draws in means.items()]
    own = [name for name in subject.members if name in means and name in subject.study.groups]
    for one, other in combinations(own[:MOST_COMPARED], 2):
        rows = change_rows(subject, "difference", f"{one} - {other}", means[one] - means[other])
        tables.append(rows.assign(less=other))
    return tables


def change_table(subject: Subject[Posterior]) -> EachSeries:
    """A group's change is the mean over those of its series that have data in both spans."""
    spans = [span for pair in subject.compared.values() for span in pair]
    groups, tables = subject.groups, []
    sums: dict[str, Any] = dict.fromkeys(groups, 0)
    counts: dict[str, Any] = dict.fromkeys(groups, 0)
    while series := (yield):
        both = both_shares(series, spans)
        both = both.reshape(*both.shape[:3], len(subject.compared), 2)
        known = np.isfinite(both[0, 0, 0]).all(axis=1, keepdims=True)
        tables.append(change_rows(subject, "series", series.name, both))
        for name in (name for name, members in groups.items() if series.name in members):
            sums[name] += np.where(known, both, 0)
            counts[name] += known
    sums, counts, tables = yield sums, counts, tables
    means = {name: sums[name] / np.where(count, count, np.nan) for name, count in counts.items()}
    return pd.concat(group_rows(subject, means) + tables).reindex(columns=COLUMNS)


def correlation_table(subject: Subject[Posterior]) -> EachSeries:
    """The mean correlation that the common parts give a group's pairs of series.

    With z a series' common part over its whole standard deviation, the sum over the pairs is
    |Σ z|² − Σ |z|². Each pair counts by the periods that it has.
    """
    spans = [span for pair in subject.compared.values() for span in pair]
    sums: dict[tuple[str, int, str], Any] = defaultdict(float)
    while series := (yield):
        weights, common = span_weights(series, spans), series.split["common"].path
        total = series.split["common"].variance(weights) + series.split["own"].variance(weights)
        for place, span in enumerate(spans):
            if np.isnan(weights[:, [place, place ^ 1]]).any():  # it needs both spans of a pair
                continue
            root, path = np.sqrt(weights[span, place]), common[..., span]
            z = root * (path - (path @ root**2)[..., None]) / np.sqrt(total[..., [place]])
            terms = {"z": z.astype("f4"), "squares": np.vecdot(z, z), "seen": root, "count": 1}
            for name in (name for name, own in subject.members.items() if series.name in own):
                for key, term in terms.items():
                    sums[name, place, key] += term
    sums = yield sums

    def mean(name: str, place: int) -> Array:
        z, seen, count = (sums[name, place, key] for key in ("z", "seen", "count"))
        if count < 2:
            return np.full((subject.fit.file.chains, subject.fit.file.kept), np.nan)
        return (np.vecdot(z, z) - sums[name, place, "squares"]) / (seen @ seen - count)

    means = {}
    for name in subject.members:
        draws = np.stack([mean(name, place) for place in range(len(spans))], axis=2)
        means[name] = draws.reshape(1, *draws.shape[:2], -1, 2)
    return pd.concat(group_rows(subject, means)).reindex(columns=COLUMNS).drop(columns="p_lasting")


def named(run: Outcome, table: str) -> pd.DataFrame:
    """The rows of groups and of their differences, as a reader sees them."""
    rows = run.table(table).query("kind != 'series'")

    def name(of: str, less: Any) -> str:
        if not isinstance(less, str):
            return run.names.group(of)
        return f"{run.names.group(of.removesuffix(f' - {less}'))} less {run.names.group(less)}"

    return rows.assign(of=list(map(name, rows["of"], rows["less"])))


def sentences(run: Outcome) -> list[str]:
    """How the study's groups changed between the first pair of spans, and against each other."""
    rows = named(run, "span_change")
    rows = rows[
        (rows["first"] == rows["first"].iloc[0]) & (rows["second"] == rows["second"].iloc[0])
    ]
    own = list(map(run.names.group, run.study.analysis.groups or run.study.groups))[:MOST_COMPARED]
    moves = [
        f"from {per_cent(row['before'])} to {per_cent(row['after'])} in {row['of']}"
        for row in rows[rows["of"].isin(own)].to_dict("records")
    ]
    found = [f"By group, it went {joined(moves)}."] if moves else []
    if len(gaps := rows.query("kind == 'difference'")) == 1:
        gap = gaps.iloc[0]
        points = in_band(gap, lambda share: number(100 * share, 0))
        found.append(
            f"The change for {gap['of']} is {points.replace(' (', ' points (')}. The probability "
            f"that this gap is above zero is {chance(gap['p_rise'])}, and for the underlying "
            f"shares it is {chance(gap['p_lasting'])}."
        )
    return found


def grid(run: Outcome) -> Grid:
    rows: list[tuple[list[str], list[Cell]]] = []
    pairs = run.table("span_change")[["first", "second"]].drop_duplicates().to_numpy().tolist()
    for first, second in pairs:
        for measure, table, decimals, unit in MEASURES:
            own = named(run, table)
            label = measure if len(pairs) == 1 else f"{measure}: {first}; {second}"
            for row in own[(own["first"] == first) & (own["second"] == second)].to_dict("records"):
                cells = [Cell(number(unit * row[key], decimals)) for key in ("before", "after")]
                cells += [banded(row, decimals, unit), Cell(number(row["p_rise"]))]
                rows.append(([label, row["of"]], cells))
                label = ""
    ends = pairs[0] if len(pairs) == 1 else ["First", "Second"]
    note = f"{BANDS} The correlation is the mean over pairs of series, from their common parts."
    return Grid(["Measure", "Group"], [*ends, "Change", "P(rise)"], rows, note)


def figure(canvas: Canvas, run: Outcome) -> Figure:
    shares = run.table("common_share").query("part == 'common' and span != 'all'")
    given = run.study.analysis.groups or run.study.groups  # a variant may have emptied some
    groups = [name for name in given if name in set(shares["of"])][:MOST_COMPARED] or ["all"]
    shown = {name: shares[shares["of"] == name].drop_duplicates("span") for name in groups}
    spans = list(shares["span"].unique())
    drawing, (axes,) = canvas.panels(1, 1, 2.7)
    shades = {}
    for index, (name, rows) in enumerate(shown.items()):
        shade = shades[run.names.group(name)] = colour(index)
        place = rows["span"].map(spans.index) + 0.06 * (index - (len(groups) - 1) / 2)
        axes.vlines(place, 100 * rows["lower"], 100 * rows["upper"], shade, lw=5, alpha=0.35)
        axes.plot(place, 100 * rows["median"], "o-", color=shade)
    periods, labels = read_panel(run.files["panel.csv"]).index, []
    for span in spans:
        first, last = periods[
            require_overlap((run.study.analysis.periods or {})[span], periods, span)
        ][[0, -1]]
        labels.append(span if span[0].isdigit() else f"{span}\n{first} to {last}")
    axes.set_xticks(range(len(spans)), labels)
    axes.set(xlim=(-0.5, len(spans) - 0.5), ylim=(0, None))
    axes.set_ylabel("Common share of the variance, per cent")
    drawing.name_colours(shades)
    note = "Dots are posterior medians of the mean over a group's series, and bars are 90% bands."
    return canvas.finish(drawing, "How much the series moved together, by span", note)


def ANALYSIS(study: Study) -> Analysis:  # noqa: N802
    asked = bool(study.analysis.periods)
    return Analysis(
        "Before and after",
        {Offer.FACTOR_DRAWS},
        settings=("analysis", "groups"),
        tables={"span_change": change_table, "span_correlation": correlation_table},
        figures={"spans": show(figure, "run", "The common share in each span.")} if asked else {},
        printed={"span_change": show(grid, "run", "The change between two spans")},
        lead="spans" if asked else None,
        of_factors=True,
    )
