"""The analyses: each one's tables, figures and sentences.

To add one, write a file with an ANALYSIS, and put its name here where it belongs in the report.
A further analysis in the same file is listed under both names.
"""

NAMES = [
    "nowcast",
    "aggregate",
    "common",
    "spans",
    "comovement",
    "causes",
    "who",
    "robustness",
    "index",
    "leads",
    "overview",
    "overview.POINT_ESTIMATES",
    "overview.EXPLORER",
    "estimates",
    "regression",
    "likelihood",
    "nowcast.SLOWER_SERIES",
    "estimates.TRENDS",
    "extraordinary",
    "cycle",
    "change",
    "realised",
    "extraordinary.OUTLIERS",
    "forecast",
    "specification",
    "regression.LINKS",
    "variants",
    "published",
    "forecast.EVALUATION",
    "specification.RIVALS",
    "unconverged",
    "modes",
    "chains",
    "likelihood.STARTS",
    "data",
    "methods",
]
