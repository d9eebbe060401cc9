"""The report's opening sentences, made from the tables."""

from typing import Any

import pandas as pd

from comove.base.errors import listing
from comove.present.layouts import LEVEL
from comove.report.grid import decimals_for, number

MOST_FACTORS = 4  # that a sentence names
FEW_SERIES = 30  # below which Bai and Ng's criteria tend to choose too many factors


def _size(value: float) -> str:
    return number(value, decimals_for(pd.Series([value])))


def _band(row: Any, form: Any = number) -> str:
    return f"{form(row['median'])} (90% band {form(row['lower'])} to {form(row['upper'])})"


def _per_cent(share: float) -> str:
    return number(100 * share, 0) + "%"


def _chance(probability: float) -> str:
    return (
        "over 99%"
        if probability > 0.99
        else "under 1%"
        if probability < 0.01
        else _per_cent(probability)
    )


def _extremes(own_shares: pd.Series) -> str:
    most, least = own_shares.idxmin(), own_shares.idxmax()
    return (
        f"{most} is the most tied to the factors, with {_per_cent(1 - own_shares[most])} of its "
        f"variance, and {least} the least, with {_per_cent(1 - own_shares[least])}."
    )


def _common_share(summary: pd.DataFrame) -> list[str]:
    rows = summary.set_index(["component", "span"])
    whole = summary.query("span == 'whole sample' and measure == 'share'")
    factors = whole[whole["component"] != "common"]
    text = (
        f"The {'factors account' if len(factors) else 'factor accounts'} for "
        f"{_band(rows.loc['common', 'whole sample'], _per_cent)} of a series' variance, on average."
    )
    if len(factors):
        parts = (f"{_per_cent(r.median)} for {r.component}" for r in factors.itertuples())
        text += f" Among their own members: {listing(parts, MOST_FACTORS)}."
    if ("common", "change") not in rows.index:
        return [text]
    first, last, change = (rows.loc["common", s] for s in ("first period", "last period", "change"))
    clear = "That change is" + (" not" * bool(change["lower"] <= 0 <= change["upper"]))
    return [
        text,
        f"From the first period to the last, that share goes from {_per_cent(first['median'])} to "
        f"{_per_cent(last['median'])}. {clear} clear of zero at 90%.",
    ]


def estimates(summary: pd.DataFrame, variance: pd.DataFrame) -> list[str]:
    own = variance.query("component == 'idiosyncratic' and measure == 'share'")
    return [*_common_share(summary), _extremes(own.groupby("series")["median"].mean())]


def change(dates: pd.DataFrame, correlation: pd.DataFrame, dispersion: pd.DataFrame) -> list[str]:
    first, last = dates["period"].iloc[[0, -1]]
    chances = dates[dates["period"] == last].groupby("component")["p_below_first"]
    total, own = chances.get_group("total"), chances.get_group("idiosyncratic")
    found = [
        f"From {first} to {last}, with a probability of at least {1 - LEVEL:.0%}, the variance "
        f"falls in {(total >= 1 - LEVEL).sum()} of the {len(total)} series and rises in "
        f"{(total <= LEVEL).sum()}."
        + f" The idiosyncratic part falls in {(own >= 1 - LEVEL).sum()}."
        * bool(own.count())
    ]
    for table, what, form in (
        (correlation, "The mean implied correlation", number),
        (dispersion.query("component == 'total'"), "The dispersion of the variances", _size),
    ):
        moves = [
            f"{group}, {form(path['median'].iloc[0])} to {form(path['median'].iloc[-1])} "
            f"({_chance(path['p_below_first'].iloc[-1])})"
            for group, path in table.groupby("group", sort=False)
        ]
        found.append(
            f"{what}, first period to last, with the chance that it fell: {'; '.join(moves)}."
        )
    return found


def realised(table: pd.DataFrame) -> list[str]:
    spans = table["span"].unique()
    wide = table.pivot(index=["component", "series"], columns="span", values="mean")
    ends = wide[[spans[0], spans[-1]]].dropna()
    if len(spans) < 2 or ends.empty:
        return []
    data = ends.loc["data"]
    means = ends.groupby("component").sum() / len(data)
    common = means.drop(["data", "idiosyncratic"]).sum()

    def move(pair: Any) -> str:
        return f"from {_size(pair.iloc[0])} to {_size(pair.iloc[1])}"

    return [
        f"The sample variance is lower in {spans[-1]} than in {spans[0]} for "
        f"{(data.iloc[:, 1] < data.iloc[:, 0]).sum()} of {len(data)} series. Its mean goes "
        f"{move(means.loc['data'])}: the factors' part {move(common)}, and the idiosyncratic part "
        f"{move(means.loc['idiosyncratic'])}."
    ]


def cycle(tracking: pd.DataFrame, volatility: pd.DataFrame) -> list[str]:
    row = tracking.iloc[0]
    found = [
        f"In {row['first']}-{row['last']}, the factor's correlation with {row['series']} is "
        f"{_band(row)}."
    ]
    for _, row in volatility.query("series == 'factor' and measure == 'ratio'").iterrows():
        found.append(
            f"The ratio of its volatilities, {row['span']}, is {_band(row)}. The probability that "
            f"it is below 1 is {_chance(row['p_below_one'])}."
        )
    return found


def regression(summary: pd.DataFrame, loadings: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    first = loadings[loadings["factor"] == loadings["factor"].iloc[0]]
    outside = ~first["constant"].between(first["lower_68"], first["upper_68"])
    means = pairs.groupby("component")["median"].mean().map(_size)
    return [
        _common_share(summary)[0],  # its change is mostly the prior's, which widens over time
        "The constant loading on the first component is outside the 68% band of the drifting one "
        f"in {_per_cent(outside.mean())} of the series' periods.",
        f"Over all pairs and periods, synchronisation averages {means['total']}: {means['common']} "
        f"in the common parts and {means['idiosyncratic']} in the own parts.",
    ]


def integration(table: pd.DataFrame) -> list[str]:
    found = []
    for scale, rows in table[table["loadings"] == "drifting"].groupby("scale", sort=False):
        total, common, own = (
            f"{number(row.estimate, 3)} (standard error {number(row.standard_error, 3)})"
            for row in rows.itertuples()
        )
        link = "link" if scale == "none" else f"link over {scale}"
        found.append(
            f"The slope of synchronisation on the log of a pair's {link} is {total}. For the "
            f"common parts it is {common}, and for the own parts {own}."
        )
    drawn = table.query("loadings == 'drifting' and component != 'total'")
    if unsure := ((drawn["posterior_lower"] < 0) & (drawn["posterior_upper"] > 0)).sum():
        found.append(
            "Those standard errors take the split into parts as known. Across the draws, the 90% "
            f"band of the slope holds zero for {unsure} of the {len(drawn)} parts' slopes."
        )
    return found


def fit(shares: pd.DataFrame, ljung_box: pd.DataFrame) -> list[str]:
    own = shares[shares["component"] == "idiosyncratic"].set_index("series")["estimate"]
    found = [
        f"The factors account for {_per_cent(1 - own.mean())} of a series' variance, on average.",
        _extremes(own),
    ]
    if tested := ljung_box["q"].count():
        failing = (ljung_box["q"] > ljung_box["critical"]).sum()
        found.append(f"At 5%, serial correlation is left in {failing} of {tested} series.")
    return found


def variants(table: pd.DataFrame) -> list[str]:
    rows = table.query("component == 'common' and span == 'whole sample' and converged")
    if len(rows) < 2:
        return []
    low, high = (rows.loc[index] for index in (rows["median"].idxmin(), rows["median"].idxmax()))
    return [
        f"Over the {len(rows)} converged runs of the study and its variants, the factors' mean "
        f"share ranges from {_per_cent(low['median'])} ({low['run']}) to "
        f"{_per_cent(high['median'])} ({high['run']})."
    ]


def published(table: pd.DataFrame) -> str:
    if table.empty:
        return "No cell of the paper's has the same labels as one of ours."
    rule = "the paper's value is inside our 90% band"
    if "paper_lower" in table:
        rule = "our estimate is inside the paper's band"
    text = (
        f"{table['agrees'].sum()} of {len(table)} cells agree, in that {rule}. The mean absolute "
        f"difference is {_size((table['paper'] - table['estimate']).abs().mean())}."
    )
    if "near_best_lowest" in table:
        spread = table["near_best_highest"] - table["near_best_lowest"]
        text += (
            f" Between our own near-best optima, these cells move by {_size(spread.mean())} on "
            f"average and {_size(spread.max())} at most."
        )
    return text


def outliers(table: pd.DataFrame) -> list[str]:
    factors = table[table["shock"] == "factor"]
    largest = sorted(factors.nlargest(6, "size")["period"].unique())
    when = f", which are largest in {listing(largest, 6)}" if largest else ""
    return [
        f"Outliers are more likely than not for {len(table) - len(factors)} of the series' own "
        f"shocks, and for {len(factors)} of the factors'{when}."
    ]


def specification(table: pd.DataFrame, shocks: pd.DataFrame) -> list[str]:
    eigenvalue, limit = shocks[["eigenvalue", "limit"]].iloc[0]
    independent = (
        "The series' own shocks show no sign of a missing factor: the largest eigenvalue of their "
        f"correlations is {eigenvalue:.2f}, against a limit of {limit:.2f}."
    )
    one, two, three = (table["factors"][table[name].idxmin()] for name in ("ic1", "ic2", "ic3"))
    doubt = f" With {len(shocks)} series they are unreliable." * (len(shocks) < FEW_SERIES)
    return [
        f"Of 0 to {table['factors'].max()} static factors, Bai and Ng's three criteria choose "
        f"{one}, {two} and {three}.{doubt}"
    ] + [independent] * bool(eigenvalue <= limit)


def leftover(table: pd.DataFrame) -> list[str]:
    """A warning, if one is due."""
    eigenvalue, limit = table[["eigenvalue", "limit"]].iloc[0]
    if eigenvalue <= limit:
        return []
    weights = table.set_index("series")["weight"].abs().sort_values(ascending=False)
    names = listing(weights.index[weights > 0.6 * weights.iloc[0]], 8)
    return [
        "A factor may be missing. The series' own shocks are correlated: the largest eigenvalue of "
        f"their correlations is {eigenvalue:.2f}, and chance gives under {limit:.2f} in 99 samples "
        f"of 100. It weighs most on {names}. Try a factor for a group of those."
    ]


def revisions(table: pd.DataFrame) -> list[str]:
    parts = "; ".join(
        f"{number(own['variance'].median(), 0)}% for {run}"
        + ("" if own["converged"].all() else " (NOT CONVERGED)")
        for run, own in table.groupby("run", sort=False)
    )
    return [f"Over {table['span'].iloc[0]}, the median series' variance differs by {parts}."]
