"""How each short table is laid out for the report and for LaTeX."""

from typing import Any

import pandas as pd

from comove.report.grid import Cell, Grid, banded, decimals_for, number, pivot

LEVEL = 0.1  # of the tests of change
BANDS = "Posterior medians, over equal-tailed 90% bands."
MEASURES = {"total": "S", "common": "S common", "idiosyncratic": "S own"}
LOADINGS = {"drifting": "draw by draw", "mean": "posterior mean", "constant": "constant"}
OURS = ("estimate", "lower", "upper")


def plain(table: pd.DataFrame) -> Grid:
    """A table as it is, with its leading columns of text as labels."""
    count = len(table.columns) if table.empty else int((table.dtypes == "str").cumprod().sum())
    headings = [name.replace("_", " ") for name in table.columns]

    def text(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return value if isinstance(value, str) else number(value, 2 * isinstance(value, float))

    rows = [[text(value) for value in row.values()] for row in table.to_dict("records")]
    cells = [(row[:count], [Cell(value) for value in row[count:]]) for row in rows]
    return Grid(headings[:count], headings[count:], cells)


def _summary_cell(table: pd.DataFrame) -> Any:
    decimals = decimals_for(table["median"][table["measure"] == "variance"])
    return lambda row: banded(row, 0, 100) if row["measure"] == "share" else banded(row, decimals)


def _named(table: pd.DataFrame) -> pd.DataFrame:
    units = table["measure"].map({"share": " share, %", "variance": " variance"})
    return table.assign(quantity=table["component"] + units)


def summary(table: pd.DataFrame) -> Grid:
    note = f"{BANDS} A factor's share is the mean over its members; common is all factors together."
    return pivot(_named(table), ["quantity"], "span", _summary_cell(table), note)


def _runs(table: pd.DataFrame) -> pd.Series:
    return table["run"].where(table["converged"], table["run"] + " (NOT CONVERGED)")


def summary_variants(table: pd.DataFrame) -> Grid:
    table = _named(table[table["component"].isin(["total", "common"])]).assign(variant=_runs)
    table = table.sort_values("measure", ascending=False, kind="stable")
    return pivot(table, ["quantity", "variant"], "span", _summary_cell(table), BANDS)


def variance_dates(table: pd.DataFrame) -> Grid:
    decimals = decimals_for(table["median"][table["component"] == "total"], 2) + 1

    def cell(row: Any) -> Cell:
        first, previous = (row[f"p_below_{key}"] >= 1 - LEVEL for key in ("first", "previous"))
        return banded(row, decimals)._replace(bold=first, underlined=previous)

    note = (
        f"{BANDS} Bold: lower than at the first date in at least {1 - LEVEL:.0%} of the draws. "
        "Underlined: the same against the date before."
    )
    return pivot(table, ["series", "component"], "period", cell, note)


def share_dates(table: pd.DataFrame) -> Grid:
    def cell(row: Any) -> Cell:
        chances = row["p_below_first"], row["p_below_previous"]
        first, previous = (p <= LEVEL or p >= 1 - LEVEL for p in chances)
        return banded(row, 0, 100)._replace(bold=first, underlined=previous)

    note = (
        f"{BANDS} Bold: above the first date's share in at least {1 - LEVEL:.0%} of the draws, or "
        "below it in as many. Underlined: the same against the date before."
    )
    return pivot(table, ["series", "component"], "period", cell, note)


def realised_variance(table: pd.DataFrame) -> Grid:
    decimals = decimals_for(table["mean"][table["component"] == "data"])
    note = (
        "Posterior means, over 90% bands. In a sample the components are not quite uncorrelated, "
        "so their variances need not add up to the data's."
    )
    labels = ["series", "component"]
    return pivot(table, labels, "span", lambda row: banded(row, decimals, 1, "mean"), note)


def realised_shares(table: pd.DataFrame) -> Grid:
    note = "Posterior means, over 90% bands, of shares in the sum of the components' variances."
    labels = ["series", "component"]
    return pivot(table, labels, "span", lambda row: banded(row, 0, 100, "mean"), note)


def _volatility(table: pd.DataFrame, labels: list[str]) -> Grid:
    spreads = table[table["measure"] != "ratio"]
    decimals = decimals_for(spreads["median"])
    limits = spreads.groupby("span", sort=False).agg({"first": "min", "last": "max"})
    spans = [f"{k} is {a}-{b}" for k, a, b in limits.itertuples() if k != f"{a}-{b}"]
    note = f"Standard deviations, and their ratios. {BANDS} " + "; ".join(spans) + "." * bool(spans)
    table = table.sort_values("measure", ascending=False, kind="stable")
    return pivot(
        table, labels, "span", lambda r: banded(r, 2 if r["measure"] == "ratio" else decimals), note
    )


def volatility(table: pd.DataFrame) -> Grid:
    return _volatility(table, ["series"])


def volatility_variants(table: pd.DataFrame) -> Grid:
    grid = _volatility(table[table["series"] == "factor"].assign(variant=_runs), ["variant"])
    note = " Each variant's factor is scaled to its own reference, and its spans cut to its sample."
    return grid._replace(note=grid.note + note)


def tracking(table: pd.DataFrame) -> Grid:
    table = table.assign(periods=table["first"] + "-" + table["last"], column="Correlation")
    return pivot(table, ["series", "periods"], "column", lambda row: banded(row, 2), BANDS)


def integration(table: pd.DataFrame) -> Grid:
    def cell(row: Any) -> Cell:
        error, t = number(row["standard_error"], 3), number(row["t"])
        return Cell(
            number(row["estimate"], 3), f"({error}) [{t}]  R² {number(row['r_squared'], 3)}"
        )

    sizes = table.drop_duplicates(["observations", "pairs"])
    counts = " or ".join(
        f"{r.observations:,} observations on {r.pairs} pairs" for r in sizes.itertuples()
    )
    note = (
        f"Pair and period effects; {counts}. Standard errors, clustered by pair, are in "
        "parentheses, and t in brackets. R² is net of the pair effects. The loadings behind the "
        "common and own parts are those of each draw, their posterior means, or least squares. "
        f"Figures in the file that are not positive are left out: {table['dropped'].iloc[0]}."
    )
    table = table.replace({"component": MEASURES, "loadings": LOADINGS})
    return pivot(table, ["scale", "loadings"], "component", cell, note)


def published(table: pd.DataFrame) -> Grid:
    """The paper's figure over ours, with periods or else components across."""
    labels = list(table.columns[: list(table).index("paper")])
    across = next((name for name in ("period", "span", "component") if name in labels), None)
    decimals = decimals_for(table["paper"], 2) + (table["paper"].abs().max() > 1)
    banded_by_paper = "paper_lower" in table

    def cell(row: Any) -> Cell:
        keys = ("paper", "paper_lower", "paper_upper") if row["by"] == "paper" else OURS
        value, lower, upper = (row.get(key, float("nan")) for key in keys)
        found = banded({"median": value, "lower": lower, "upper": upper}, decimals)
        return found._replace(bold=row["by"] == "comove" and not row["agrees"])

    both = pd.concat([table.assign(by="paper"), table.assign(by="comove")]).assign(value="Value")
    rows = [name for name in labels if name != across]
    order = both.groupby(rows, sort=False).ngroup() if rows else 0
    both = both.assign(order=order).sort_values("order", kind="stable")
    rule = (
        "ours is outside the paper's band" if banded_by_paper else "the paper's is outside our band"
    )
    grid = pivot(both, [*rows, "by"], across or "value", cell, f"Bands are 90%. Bold: {rule}.")
    return grid._replace(labels=[*grid.labels[:-1], ""])


def outliers(table: pd.DataFrame) -> Grid:
    note = (
        "The shocks that are more likely to be outliers than not. An error is a series' own shock. "
        "The size is how many times its ordinary standard deviation such a shock has."
    )
    return plain(table)._replace(note=note)


def forecast(table: pd.DataFrame) -> Grid:
    """The forecasts, after any last periods in which some series is missing."""
    ragged = table.assign(open=table["kind"] != "observed")[::-1].groupby("series")["open"].cummin()
    ahead = table["period"][table["kind"] == "forecast"].unique()[:12]
    edge = table["period"][ragged[::-1] & (table["kind"] == "missing")].drop_duplicates()
    shown = table[table["period"].isin([*edge.sort_values()[-4:], *ahead])]
    decimals = decimals_for(table["median"], 2)
    note = "Predictive medians, over 90% bands. A figure with no band is observed."
    return pivot(shown, ["series"], "period", lambda row: banded(row, decimals), note)


def factor_count(table: pd.DataFrame) -> Grid:
    criteria = ["ic1", "ic2", "ic3"]
    rows = [
        (
            [str(row["factors"])],
            [Cell(number(100 * row["explained"], 0))]
            + [Cell(number(row[c], 3), bold=row[c] == table[c].min()) for c in criteria],
        )
        for row in table.to_dict("records")
    ]
    note = "Bold is each criterion's choice. With few series, they tend to choose too many."
    return Grid(["Principal components"], ["Explained, %", *map(str.upper, criteria)], rows, note)


def revisions(table: pd.DataFrame) -> Grid:
    names = {"variance": "Total variance, %", "share": "Factors' share, points"}
    moves = table.assign(runs=_runs).rename(columns=names).groupby("runs", sort=False)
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


def evaluation(table: pd.DataFrame) -> Grid:
    first = table["run"].iloc[0]

    def cell(row: Any) -> Cell:
        band = f"({number(row['lower'], 3)}, {number(row['upper'], 3)})"
        clear = row["lower"] > 0 or row["upper"] < 0
        return Cell(number(row["value"], 3), band if row["lower"] < row["upper"] else "", clear)

    unsettled = table.groupby("run", sort=False)["unsettled"].max().loc[lambda count: count > 0]
    note = (
        f"Means over series and origins. Under each is the 90% band of its difference from the "
        f"{first}, and bold means that the band leaves out zero. Each series is in units of its "
        "standard deviation up to the first origin. Coverage is that of the 90% predictive band."
    )
    if len(unsettled):
        counts = ", ".join(f"{count} for {run}" for run, count in unsettled.items())
        note += f" Origins at which the short chains disagree (R-hat over 1.1): {counts}."
    labels = table["span"] + " (" + table["origins"].astype(str) + " origins)"
    table = table.assign(span=labels, horizon=table["horizon"].astype(str), model=table["run"])
    return pivot(table, ["span", "horizon", "model"], "measure", cell, note)
