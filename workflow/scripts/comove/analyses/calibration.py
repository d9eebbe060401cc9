"""Coverage and rank histograms from the ranks of a calibration. It is a target of its own.

The values of one replication share a data set, so standard errors are taken across replications.
"""

import pandas as pd

from comove.report.panels import panel_for_each
from comove.report.style import Canvas, Figure, colour, dashed_line

BINS = 10
BAND = (5, 94)  # of the ranks 0 to 99


def coverage_table(ranks: pd.DataFrame) -> pd.DataFrame:
    """How often the 90% band holds the true value, for each kind of quantity."""
    return _frequency(ranks, ranks["rank"].between(*BAND)).rename(columns={"mean": "coverage"})


def histogram_table(ranks: pd.DataFrame) -> pd.DataFrame:
    """The share of the ranks in each tenth of their range."""
    tables = [
        _frequency(ranks, ranks["rank"] // (100 // BINS) == index).assign(bin=index + 1)
        for index in range(BINS)
    ]
    table = pd.concat(tables).sort_index(kind="stable").rename(columns={"mean": "share"})
    return table[["quantity", "bin", "share", "standard_error", "replications"]]


def _frequency(ranks: pd.DataFrame, event: pd.Series) -> pd.DataFrame:
    each = event.groupby([ranks["quantity"], ranks["replication"]], sort=False).mean()
    summary = each.groupby("quantity", sort=False).agg(["mean", "sem", "count"]).reset_index()
    return summary.rename(columns={"sem": "standard_error", "count": "replications"})


def calibration_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    table = table.assign(quantity=table["quantity"].str.replace("_", " "))
    figure, panels = panel_for_each(canvas, table, "quantity", 4, 1.4)
    for axes, bins in panels:
        middles, errors = 10 * bins["bin"] - 5, 200 * bins["standard_error"]
        axes.bar(
            middles, 100 * bins["share"], 9, color=colour(4), yerr=errors, error_kw={"lw": 0.7}
        )
        dashed_line(axes, 10)
        axes.set(xlabel="Rank of the truth", xlim=(0, 100))
    note = (
        f"{table['replications'].max()} data sets simulated from the priors. Under a calibrated "
        "sampler every bar is at 10. Whiskers are two standard errors across the data sets."
    )
    title = "Simulation-based calibration (simulated data)"
    return canvas.finish(figure, title, note, "Per cent of the ranks")
