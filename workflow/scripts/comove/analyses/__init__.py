"""A file for each analysis: its tables, figures and sentences.

To add one, write the file, and put its name here where it belongs in the report.
"""

NAMES = [
    "comovement",
    "overview",
    "point_overview",
    "explorer",
    "estimates",
    "regression",
    "likelihood",
    "second_mode",
    "trend",
    "extraordinary",
    "cycle",
    "change",
    "realised",
    "outliers",
    "forecast",
    "specification",
    "integration",
    "fits",
    "variants",
    "cycle_variants",
    "overlay",
    "revisions",
    "published",
    "evaluation",
    "comparison",
    "unconverged",
    "modes",
    "chains",
    "starts",
    "data",
    "methods",
]
