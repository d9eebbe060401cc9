"""The figures and tables that each kind of study shows, in the report's order.

Snakemake reads this list at every start, so it names the functions and does not import them.
"""

from typing import NamedTuple


class Exhibit(NamedTuple):
    function: str  # in this package, as module.name; it takes a Canvas, then the tables
    tables: tuple[str, ...]  # in tables/
    caption: str
    check: bool = False  # drawn whatever the verdict; the others need a pass, or `warn`


FIGURES = {
    "bayes": {
        "factors": Exhibit(
            "estimates.factor_figure",
            ("factors",),
            "The factors, signed to rise with their members.",
        ),
        "variance": Exhibit(
            "estimates.variance_figure", ("variance",), "Each series' variance, by its source."
        ),
        "shares": Exhibit("estimates.share_figure", ("variance",), "The same, as shares."),
        "loadings": Exhibit(
            "estimates.loading_figure", ("loadings",), "How each series responds to its factors."
        ),
        "modes": Exhibit(
            "checks.mode_figure", ("mode_factors",), "What each mode takes the factors to be.", True
        ),
        "trace": Exhibit("checks.trace_figure", ("trace",), "The slowest quantities' draws.", True),
        "ranks": Exhibit("checks.rank_figure", ("trace",), "How each chain's draws rank.", True),
    },
    "ml": {
        "factors": Exhibit(
            "ml.factor_figure", ("factors",), "The factors, signed to rise with their members."
        ),
        "shares": Exhibit("ml.share_figure", ("shares",), "Each series' variance, by its source."),
        "r_squared": Exhibit(
            "ml.r_squared_figure", ("r_squared",), "The fit of each factor alone."
        ),
        "errors": Exhibit(
            "ml.error_figure", ("errors", "eigenvalues"), "The errors' AR coefficients."
        ),
        "ljung_box": Exhibit(
            "ml.ljung_box_figure", ("ljung_box",), "Serial correlation that the model leaves."
        ),
        "starts": Exhibit(
            "ml.start_figure", ("starts",), "The optima that the starts found.", True
        ),
    },
}

# The tables of estimates that each kind makes.
TABLES = {
    "bayes": ["variance", "factors", "loadings"],
    "ml": ["variance", "factors", "loadings", "shares", "var", "correlations"]
    + ["eigenvalues", "errors", "r_squared", "ljung_box"],
}

# The tables that are short enough to print in the report, if the study has them.
PRINTED = {
    "var": "The VAR(1) of the factors, each scaled to a variance of 1",
    "eigenvalues": "The eigenvalues of the VAR",
    "correlations": "The correlations of the factors",
    "fits": "The size and cost of each fit",
    "published": "Beside the published figures",
}
