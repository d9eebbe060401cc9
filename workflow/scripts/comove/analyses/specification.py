"""Whether the model has enough factors, and whether its neighbours predict better."""

from typing import Any, cast

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.base.errors import listing
from comove.models.bayes.model import Model
from comove.models.bayes.predict import innovations, own_errors
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.streams import Stream, generator
from comove.report.grid import Cell, Grid, number
from comove.report.style import Canvas, Figure, colour
from comove.report.words import chance

MOST_COMPONENTS = 8
DRAWS, REPLICAS = 100, 500
FALSE_ALARM, BORDERLINE = 0.01, 0.1  # the chances below which the shocks count as correlated
FEW_SERIES = 30  # below which Bai and Ng's criteria tend to choose too many factors
OF_THE_SHOCKS = {"error_ar", "error_variance", "error_log_volatility", "error_outlier_variance"}
CLEAR = 2.0  # standard errors
# Each question, and the rivals that have and that lack what it asks about. The study is the other.
QUESTIONS = {
    "Do the loadings drift?": ("drifting-loadings", "constant-loadings"),
    "Does the volatility change?": ("stochastic-volatility", "constant-volatility"),
    "Is one more factor better?": ("more-factors", None),
    "Is one fewer factor better?": ("fewer-factors", None),
}
HELD_OUT = (
    "The difference in log score over all cells, each predicted while it was hidden in a block. "
    f"Above zero means yes. An answer needs {CLEAR:.0f} standard errors."
)


def factor_count_table(subject: Subject[Any]) -> pd.DataFrame:
    """Bai and Ng's (2002) criteria IC1 to IC3, which are lowest at the best number of factors.

    A missing cell starts at its series' mean, and is then filled from the components by EM.
    """
    data = ((subject.panel - subject.panel.mean()) / subject.panel.std()).to_numpy()
    seen, (periods, width) = ~np.isnan(data), data.shape
    filled, rows = np.nan_to_num(data), []
    weight, least = (periods + width) / (periods * width), min(periods, width)
    penalties = weight * np.log(1 / weight), weight * np.log(least), np.log(least) / least
    for count in range(min(MOST_COMPONENTS, least // 2) + 1):
        for _ in range(1 if seen.all() else 30):
            left, values, right = np.linalg.svd(filled, full_matrices=False)
            fit = left[:, :count] * values[:count] @ right[:count]
            filled = np.where(seen, data, fit)
        rest = np.mean((data - fit)[seen] ** 2)
        explained = 1 - rest / np.mean(data[seen] ** 2)
        rows.append((count, explained, *(np.log(rest) + count * np.array(penalties))))
    return pd.DataFrame(rows, columns=["factors", "explained", "ic1", "ic2", "ic3"])


def _shocks(series: SeriesDraws, picks: tuple[Array, Array]) -> Array:
    """Its error's standardised innovations in some draws, [draw, period]; 0 where it is missing."""
    model, index, few = cast(Model, series.model), series.index, {}
    for name in series.draws.keys() & OF_THE_SHOCKS:
        own = series.draws[name][:, :, index][picks][None, :, None]
        few[name] = np.broadcast_to(own, (*own.shape[:2], index + 1, *own.shape[3:]))
    errors = own_errors(model, series.draws, index, series.realised["idiosyncratic"])[picks]
    shocks, variance = innovations(model, few, index, errors[None])
    standardised = np.where(series.seen, shocks[0] / np.sqrt(variance[0]), 0)
    return standardised[:, model.settings.lags.idiosyncratic :]


def _unit(shocks: Array) -> Array:
    """Times its transpose, this is the matrix of correlations."""
    return shocks / np.linalg.norm(shocks.astype(float), axis=1, keepdims=True)


def _largest_eigenvalue(shocks: Array) -> float:
    unit = _unit(shocks)
    smaller = unit @ unit.T if len(unit) < unit.shape[1] else unit.T @ unit
    return float(np.linalg.eigvalsh(smaller)[-1])


def leftover_table(subject: Subject[Posterior]) -> EachSeries:
    """The largest eigenvalue of the correlations among the errors' shocks, against chance.

    Under the model, a draw's shocks are independent normals, whatever has been estimated. So the
    `limit` comes from such normals with the same gaps. `weight` is each series' place in the
    leading eigenvector of the mean correlations, and `partner` is the series that it is closest to.
    """
    file, names = subject.fit.file, subject.panel.columns
    picks = np.unique(np.linspace(0, file.chains * file.kept - 1, DRAWS).astype(int))
    periods = len(subject.panel) - file.model.settings.lags.idiosyncratic
    shocks = np.empty((len(picks), len(names), periods), np.float32)
    while series := (yield):
        shocks[:, series.index] = _shocks(series, np.divmod(picks, file.kept))
    rng = generator(file.notes["sampler"]["seed"], Stream.LEFTOVER, 0)
    noise = (rng.standard_normal(shocks.shape[1:]) * (shocks[0] != 0) for _ in range(REPLICAS))
    drawn, by_chance = (list(map(_largest_eigenvalue, side)) for side in (shocks, noise))
    mean: Any = sum(unit @ unit.T for unit in map(_unit, shocks)) / len(shocks)
    weights = np.linalg.eigh(mean)[1][:, -1]
    others = mean - np.eye(len(names))
    nearest = np.abs(others).argmax(axis=1)
    return pd.DataFrame(
        {
            "series": names,
            "weight": weights * np.sign(weights[np.abs(weights).argmax()]),
            "partner": names[nearest],
            "correlation": others[np.arange(len(names)), nearest],
            "eigenvalue": np.median(drawn),
            "limit": np.quantile(by_chance, 1 - FALSE_ALARM),
            "p_value": np.mean(by_chance >= np.median(drawn)),
        }
    )


def factor_count_grid(table: pd.DataFrame) -> Grid:
    criteria = ["ic1", "ic2", "ic3"]
    rows = [
        (
            [str(row["factors"])],
            [Cell(number(100 * row["explained"], 0))]
            + [Cell(number(row[c], 3), bold=row[c] == table[c].min()) for c in criteria],
        )
        for row in table.to_dict("records")
    ]
    note = (
        "Bold is each criterion's choice. With few series, they tend to choose too many. The "
        "target compare asks the same of held-out cells."
    )
    return Grid(["Principal components"], ["Explained, %", *map(str.upper, criteria)], rows, note)


def findings(criteria: pd.DataFrame, leftover: pd.DataFrame) -> list[str]:
    one, two, three = (criteria["factors"][criteria[f"ic{n}"].idxmin()] for n in (1, 2, 3))
    found, most = [], criteria["factors"].max()
    # With few series they run to the most on offer, and then the table alone shows them.
    if len(leftover) >= FEW_SERIES and max(one, two, three) < most:
        found.append(
            f"Of 0 to {most} static factors, Bai and Ng's three criteria choose {one}, {two} and "
            f"{three}."
        )
    eigenvalue, limit, p_value = leftover[["eigenvalue", "limit", "p_value"]].iloc[0]
    if eigenvalue <= limit:
        sign = "some sign, short of the limit," if p_value < BORDERLINE else "no sign"
        found.append(
            f"The series' own shocks show {sign} of a missing factor: the largest eigenvalue of "
            f"their correlations is {eigenvalue:.2f}, against a limit of {limit:.2f}, and chance "
            f"alone gives as much in {chance(p_value)} of samples."
        )
    else:
        weights = leftover.set_index("series")["weight"].abs().sort_values(ascending=False)
        found.append(
            "The series' own shocks are still somewhat correlated, most of all those of "
            f"{listing(weights.index[weights > 0.6 * weights.iloc[0]], 8)}: the largest eigenvalue "
            f"of their correlations is {eigenvalue:.2f}, against a limit of {limit:.2f}."
        )
    return found


FACTOR_COUNT = show(factor_count_grid, "factor_count", "Bai and Ng's criteria")
ANALYSIS = Analysis(
    "How many factors",
    {Offer.FACTOR_DRAWS},
    optional="specification",
    tables={"factor_count": factor_count_table, "leftover": leftover_table},
    printed={"factor_count": FACTOR_COUNT},
    findings=show(findings, "factor_count leftover"),
    of_factors=True,
)


def comparison_table(scores: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Whether the loadings drift, the volatility changes, and how many factors."""
    from comove.models.scores import difference_error  # slow to import

    own = {name: table["score"].to_numpy() for name, table in scores.items() if len(table)}
    rows = []
    for question, (having, lacking) in QUESTIONS.items():
        if having in own or lacking in own:
            yes, no = own.get(having, own["study"]), own.get(str(lacking), own["study"])
            difference, error = (yes - no).sum(), difference_error(yes, no)
            answer = "yes" if difference > 0 else "no"
            if abs(difference) < CLEAR * error:
                answer = "cannot tell"
            rows.append((question, having if having in own else lacking, difference, error, answer))
    return pd.DataFrame(
        rows, columns=["question", "rival", "difference", "standard_error", "answer"]
    )


def comparison_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 1.9)
    rows, reach = np.arange(len(table)), CLEAR * table["standard_error"]
    axes.errorbar(table["difference"], rows, xerr=reach, fmt="o", color=colour(0), capsize=3)
    axes.axvline(0, color="#666666", linewidth=0.5, zorder=0)
    axes.set_yticks(rows, table["question"] + "\n" + table["answer"].str.capitalize())
    axes.set(ylim=(len(table) - 0.5, -0.5), xlabel="Difference in held-out log score", xmargin=0.05)
    return canvas.finish(
        figure, "What predicts held-out cells better", f"{HELD_OUT} Bars are that wide."
    )


def comparison_grid(table: pd.DataFrame) -> Grid:
    rows = [
        (
            [row.question],
            [
                Cell(number(row.difference, 1), f"({number(row.standard_error, 1)})"),
                Cell(row.answer),
            ],
        )
        for row in table.itertuples()
    ]
    return Grid(["Question"], ["Difference (standard error)", "Answer"], rows, HELD_OUT)


RIVALS = Analysis(
    "The model against its neighbours",
    {Offer.FACTOR_DRAWS},
    stage=Stage.CONTEST,
    figures={"comparison": show(comparison_figure, "comparison", "Held-out log scores.")},
    printed={"comparison": show(comparison_grid, "comparison", "The model against its neighbours")},
)
