"""Coverage and rank histograms from the ranks of a calibration.

The values of one replication share a data set, so standard errors are taken across replications.
"""

import pandas as pd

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
