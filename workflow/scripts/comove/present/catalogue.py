"""Every figure of a study. Snakemake and the report read this list, so it imports no plotting."""

from typing import NamedTuple


class Exhibit(NamedTuple):
    function: str  # in this package, as module.name; it takes the table and a Canvas
    table: str  # in tables/
    caption: str


# Drawn only from draws that passed the check, or with a warning.
ESTIMATES = {
    "factors": Exhibit(
        "estimates.factor_figure",
        "factors",
        "The common factors, signed to rise with their members.",
    ),
    "variance": Exhibit(
        "estimates.variance_figure", "variance", "Each series' variance, by where it comes from."
    ),
    "shares": Exhibit(
        "estimates.share_figure", "variance", "The variance decomposition as shares."
    ),
    "loadings": Exhibit(
        "estimates.loading_figure", "loadings", "How strongly each series responds to its factors."
    ),
}
# Drawn whatever the verdict.
CHECKS = {
    "trace": Exhibit("checks.trace_figure", "trace", "The draws of the slowest quantities."),
    "ranks": Exhibit("checks.rank_figure", "trace", "Where each chain's draws rank among all."),
    "modes": Exhibit(
        "checks.mode_figure", "mode_factors", "What each mode takes the factors to be."
    ),
}
FIGURES = ESTIMATES | CHECKS
