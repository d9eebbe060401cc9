"""How the implied variances and correlations change (Del Negro and Otrok 2008, section 4)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.derive.subject import Subject
from comove.models.mcmc.summaries import TWO_BANDS, chance_below, summarise
from comove.models.mcmc.variance import decompose

Parts = dict[tuple[str, str], Array]


def _decomposed(subject: Subject, task: str) -> Iterator[tuple[str, Parts]]:
    return subject.tracked(decompose(subject.posterior.model, subject.posterior.draws), task)


def _at_dates(subject: Subject, wanted: str) -> pd.DataFrame:
    dates, tables = subject.dates, []
    for name, parts in _decomposed(subject, "testing for change"):
        for (component, measure), path in parts.items():
            if measure == wanted:
                draws = path[..., dates]
                previous = np.concatenate([draws[..., :1], draws[..., :-1]], axis=2)
                table = summarise(
                    draws, subject.panel.index[dates], series=name, component=component
                )
                table["p_below_first"] = chance_below(draws, draws[..., :1])
                tables.append(table.assign(p_below_previous=chance_below(draws, previous)))
    return pd.concat(tables)


def variance_dates_table(subject: Subject) -> pd.DataFrame:
    """Table 1: variances at the dates, and the posterior probability that each has fallen."""
    return _at_dates(subject, "variance")


def share_dates_table(subject: Subject) -> pd.DataFrame:
    """Table 2: the same for the shares."""
    return _at_dates(subject, "share")


def _with_test(draws: Array, subject: Subject, **labels: str) -> pd.DataFrame:
    table = summarise(draws, subject.panel.index, "period", **labels)  # type: ignore[arg-type]
    return table.assign(p_below_first=chance_below(draws, draws[..., :1]))


def correlation_table(subject: Subject) -> pd.DataFrame:
    """Figure 3: the mean of the implied correlations over a group's pairs.

    With z the root of a factor's share, signed like the loading, a pair's correlation is the sum of
    z z' over the factors. So each series need only meet the running sum of those before it.
    """
    labels, groups = subject.posterior.model.coordinates, subject.members
    sums: dict[tuple[str, str], Array] = {}
    totals = dict.fromkeys(groups, np.zeros(1))
    waiting = subject.posterior.model.membership.sum().to_dict()
    for name, parts in _decomposed(subject, "correlating"):
        for pair in np.flatnonzero(labels["loading_series"] == name):
            factor = labels["loading_factor"][pair]
            loading = np.atleast_3d(subject.posterior.draws["loadings"][:, :, pair])
            root = np.copysign(np.sqrt(parts[factor, "share"]), loading)
            waiting[factor] -= 1
            for group in (group for group, members in groups.items() if name in members):
                before = sums.pop((group, factor), 0.0)
                totals[group] = totals[group] + root * before
                if waiting[factor]:
                    sums[group, factor] = before + root
    return pd.concat(
        _with_test(2 * totals[group] / (len(members) * (len(members) - 1)), subject, group=group)
        for group, members in groups.items()
    )


def dispersion_table(subject: Subject) -> pd.DataFrame:
    """Figure 4: the standard deviation (n - 1), across a group, of each component's variance."""
    groups = subject.members
    moments: dict[tuple[str, str], tuple[int, Array, Array]] = {}  # for Welford's recursion
    for name, parts in _decomposed(subject, "measuring dispersion"):
        total, own = parts["total", "variance"], parts["idiosyncratic", "variance"]
        for component, draws in ("total", total), ("common", total - own), ("idiosyncratic", own):
            for group in (group for group, members in groups.items() if name in members):
                count, mean, squares = moments.get((group, component), (0, draws, 0 * draws))
                step = (draws - mean) / (count + 1)
                squares = squares + count * (count + 1) * step**2
                moments[group, component] = count + 1, mean + step, squares
    return pd.concat(
        _with_test(np.sqrt(squares / (count - 1)), subject, group=group, component=component)
        for group in groups
        for (key, component), (count, _, squares) in moments.items()
        if key == group
    )


def close_up_table(subject: Subject) -> pd.DataFrame:
    """Figure 5: the loading on a series' first factor, and σ[t] / σ[1] of its own shocks."""
    model, draws, tables = subject.posterior.model, subject.posterior.draws, []
    for name in subject.close_up:
        index = list(model.panel).index(name)
        pair = np.flatnonzero(model.pairs[0] == index)[0]
        factor = model.coordinates["loading_factor"][pair]
        paths = {("loading", factor): draws["loadings"][:, :, pair]}
        if "error_log_volatility" in draws:
            logs = draws["error_log_volatility"][:, :, index]
            paths["relative volatility", "idiosyncratic"] = np.exp(logs - logs[..., :1])
        tables += [
            summarise(
                path, model.panel.index, levels=TWO_BANDS, series=name, measure=what, component=part
            )
            for (what, part), path in paths.items()
        ]
    return pd.concat(tables)
