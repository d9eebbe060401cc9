"""Whether the loadings drift, the volatility changes, and how many factors: by held-out cells."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.models.interface import Offer
from comove.report.grid import Cell, Grid, number
from comove.report.style import (
    Canvas,
    Figure,
    colour,
)

CLEAR = 2.0  # standard errors
# Each question, and the rivals that have and that lack what it asks about. The study is the other.
QUESTIONS = {
    "Do the loadings drift?": ("drifting-loadings", "constant-loadings"),
    "Does the volatility change?": ("stochastic-volatility", "constant-volatility"),
    "Is one more factor better?": ("more-factors", None),
    "Is one fewer factor better?": ("fewer-factors", None),
}
NOTE = (
    "The difference in log score over all cells, each predicted while it was hidden in a block. "
    f"Above zero means yes. An answer needs {CLEAR:.0f} standard errors."
)


def comparison_table(scores: dict[str, pd.DataFrame]) -> pd.DataFrame:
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
        figure, "What predicts held-out cells better", f"{NOTE} Bars are that wide."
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
    return Grid(["Question"], ["Difference (standard error)", "Answer"], rows, NOTE)


ANALYSIS = Analysis(
    "The model against its neighbours",
    {Offer.FACTOR_DRAWS},
    stage=Stage.CONTEST,
    figures={"comparison": show(comparison_figure, "comparison", "Held-out log scores.")},
    printed={"comparison": show(comparison_grid, "comparison", "The model against its neighbours")},
)
