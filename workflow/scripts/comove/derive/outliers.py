"""The periods that a model with outlier-robust errors treats as outliers."""

import numpy as np
import pandas as pd

from comove.derive.subject import Subject
from comove.models.mcmc.summaries import summarise

LIKELY = 0.5


def outlier_probability_table(subject: Subject) -> pd.DataFrame:
    """For every innovation: its chance of being an outlier, and its size if it is one.

    The size multiplies the standard deviation, and is a geometric mean. Missing cells have no row.
    """
    model, tables = subject.posterior.model, []
    for kind, names in ("factor", model.membership.columns), ("error", model.panel.columns):
        for index, name in enumerate(names):
            inflation = subject.posterior.draws[f"{kind}_outlier_variance"][:, :, index]
            chance = (inflation > 1).mean(axis=(0, 1))
            size = np.exp(
                np.log(inflation).mean(axis=(0, 1)) / np.where(chance, 2 * chance, np.nan)
            )
            columns = {"period": model.panel.index, "probability": chance, "size": size}
            table = pd.DataFrame({"shock": kind, "series": name} | columns)
            tables.append(table[model.panel[name].notna().to_numpy()] if kind == "error" else table)
    return pd.concat(tables)


def outlier_table(subject: Subject) -> pd.DataFrame:
    """Those that are more likely to be outliers than not, in order of time."""
    table = outlier_probability_table(subject)
    table = table[table["probability"] > LIKELY].sort_values("period", kind="stable")
    return table[["period", "shock", "series", "probability", "size"]]


def outlier_rate_table(subject: Subject) -> pd.DataFrame:
    """The estimated chance of an outlier in any one period."""
    model, draws = subject.posterior.model, subject.posterior.draws
    return pd.concat(
        summarise(draws[f"{kind}_outlier_probability"][...], names, "series", shock=kind)
        for kind, names in (("factor", model.membership.columns), ("error", model.panel.columns))
    )
