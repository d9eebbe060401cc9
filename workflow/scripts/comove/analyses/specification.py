"""Whether the model has enough factors, and whether its neighbours predict better."""

from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Outcome
from comove.analyses.subject import Subject
from comove.models.interface import Offer
from comove.models.scores import difference_error
from comove.report.grid import Cell, Grid, number
from comove.report.style import Canvas, Figure, colour

MOST_COMPONENTS = 8
FEW_SERIES = 30  # below which Bai and Ng's criteria tend to choose too many factors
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


def findings(run: Outcome, criteria: pd.DataFrame) -> list[str]:
    """With few series the criteria run to the most on offer, and then only the table has them."""
    one, two, three = (criteria["factors"][criteria[f"ic{n}"].idxmin()] for n in (1, 2, 3))
    most = criteria["factors"].max()
    if len(run.series) < FEW_SERIES or max(one, two, three) == most:
        return []
    return [
        f"Of 0 to {most} static factors, Bai and Ng's three criteria choose {one}, {two} and "
        f"{three}."
    ]


FACTOR_COUNT = show(factor_count_grid, "factor_count", "Bai and Ng's criteria")
ANALYSIS = Analysis(
    "How many factors",
    {Offer.FACTOR_DRAWS},
    optional="specification",
    tables={"factor_count": factor_count_table},
    printed={"factor_count": FACTOR_COUNT},
    findings=show(findings, "run factor_count"),
    of_factors=True,
)


def comparison_table(scores: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Whether the loadings drift, the volatility changes, and how many factors."""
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
