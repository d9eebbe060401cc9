"""The analyses, with their tables and figures, in the report's order."""

from comove.present.exhibit import Analysis, Exhibit


def show(function: str, tables: str, caption: str = "") -> Exhibit:
    return Exhibit(function, tuple(tables.split()), caption)


SIGNED = "The factors, signed to rise with their members unless the study names a series."
BY_SOURCE = "Each series' variance, by its source."
SUMMARY = show("layouts.summary", "summary", "Variances and shares, averaged over the series")
FACTOR_COUNT = show("layouts.factor_count", "factor_count", "Bai and Ng's criteria")

ANALYSES = {
    "estimates": Analysis(
        "Estimates",
        {"bayes"},
        tables={
            "variance": "estimates.variance_table",
            "factors": "estimates.factor_table",
            "loadings": "estimates.loading_table",
            "summary": "estimates.summary_table",
        },
        figures={
            "factors": show("estimates.factor_figure", "factors", SIGNED),
            "variance": show("estimates.variance_figure", "variance", BY_SOURCE),
            "shares": show("estimates.share_figure", "variance", "The same, as shares."),
            "loadings": show(
                "estimates.loading_figure", "loadings", "How each series responds to its factors."
            ),
        },
        printed={"summary": SUMMARY},
        findings=show("findings.estimates", "summary variance"),
    ),
    "cycle": Analysis(
        "The factor as a measure of the cycle",
        {"reference"},
        tables={
            "cycle": "cycle.cycle_table",
            "volatility": "cycle.volatility_table",
            "tracking": "cycle.tracking_table",
        },
        figures={"cycle": show("cycle.cycle_figure", "cycle", "The factor and the references.")},
        printed={
            "volatility": show("layouts.volatility", "volatility", "Volatility by sub-period"),
            "tracking": show("layouts.tracking", "tracking", "Correlations with the references"),
        },
        findings=show("findings.cycle", "tracking volatility"),
        settings=("analysis", "reference"),
    ),
    "change": Analysis(
        "How the implied variances change",
        {"bayes", "varying", "change"},
        tables={
            "variance_dates": "change.variance_dates_table",
            "share_dates": "change.share_dates_table",
            "correlation": "change.correlation_table",
            "dispersion": "change.dispersion_table",
            "close_up": "change.close_up_table",
        },
        figures={
            "correlation": show(
                "change.correlation_figure", "correlation", "How far each group moves together."
            ),
            "dispersion": show(
                "change.dispersion_figure", "dispersion", "How alike a group's variances are."
            ),
            "close_up": show("change.close_up_figure", "close_up", "Chosen series, close up."),
        },
        printed={
            "variance_dates": show(
                "layouts.variance_dates", "variance_dates", "Implied variances at chosen dates"
            ),
            "share_dates": show(
                "layouts.share_dates", "share_dates", "Variance shares at chosen dates, per cent"
            ),
        },
        findings=show("findings.change", "variance_dates correlation dispersion"),
        settings=("analysis", "groups"),
    ),
    "realised": Analysis(
        "The components as they were realised",
        {"bayes", "realised"},
        tables={
            "factor_means": "realised.factor_mean_table",
            "components": "realised.component_table",
            "rolling": "realised.rolling_table",
            "realised_variance": "realised.realised_variance_table",
            "realised_shares": "realised.realised_share_table",
        },
        figures={
            "factor_means": show(
                "realised.factor_mean_figure", "factor_means", "Factors against plain averages."
            ),
            "components": show(
                "realised.component_figure", "components", "The data, in common and own parts."
            ),
            "rolling_variance": show(
                "realised.rolling_variance_figure", "rolling", "The data's own rolling variances."
            ),
            "rolling_components": show(
                "realised.rolling_component_figure", "rolling", "The same, by source."
            ),
        },
        printed={
            "realised_variance": show(
                "layouts.realised_variance", "realised_variance", "Sample variances by sub-period"
            ),
            "realised_shares": show(
                "layouts.realised_shares", "realised_shares", "Shares by sub-period, per cent"
            ),
        },
        findings=show("findings.realised", "realised_variance"),
        settings=("analysis",),
    ),
    "outliers": Analysis(
        "Outliers",
        {"robust"},
        tables={
            "outliers": "outliers.outlier_table",
            "outlier_probabilities": "outliers.outlier_probability_table",
            "outlier_rates": "outliers.outlier_rate_table",
        },
        figures={
            "outliers": show("forecast.outlier_figure", "outlier_probabilities", "When they fall.")
        },
        printed={"outliers": show("layouts.outliers", "outliers", "The likely outliers")},
        findings=show("findings.outliers", "outliers"),
    ),
    "forecast": Analysis(
        "Forecasts",
        {"forecast"},
        tables={"forecast": "forecast.forecast_table", "percentiles": "forecast.percentile_table"},
        figures={"forecast": show("forecast.fan_figure", "forecast", "Fan charts.")},
        printed={"forecast": show("layouts.forecast", "forecast", "The first periods ahead")},
        settings=("forecast",),
    ),
    "specification": Analysis(
        "How many factors",
        {"bayes", "specification"},
        tables={
            "factor_count": "specification.factor_count_table",
            "leftover": "specification.leftover_table",
        },
        printed={"factor_count": FACTOR_COUNT},
        findings=show("findings.specification", "factor_count leftover"),
        warnings=show("findings.leftover", "leftover"),
    ),
    "regression": Analysis(
        "Estimates",
        {"drifting-regression"},
        tables={
            "variance": "estimates.variance_table",
            "factors": "synchronisation.factor_table",
            "loadings": "synchronisation.loading_table",
            "summary": "estimates.summary_table",
            "synchronisation": "synchronisation.average_table",
            "pair_synchronisation": "synchronisation.pair_table",
        },
        figures={
            "factors": show("regression.component_figure", "factors", "The principal components."),
            "loadings": show(
                "regression.loading_figure", "loadings", "Drifting loadings against constant ones."
            ),
            "shares": show("estimates.share_figure", "variance", BY_SOURCE),
            "synchronisation": show(
                "regression.synchronisation_figure", "synchronisation", "How close the pairs are."
            ),
        },
        printed={"summary": SUMMARY},
        findings=show("findings.regression", "summary loadings synchronisation"),
    ),
    "integration": Analysis(
        "Links and synchronisation",
        {"pairs"},
        tables={"integration": "integration.integration_table"},
        printed={
            "integration": show(
                "layouts.integration", "integration", "Synchronisation regressed on the log link"
            )
        },
        findings=show("findings.integration", "integration"),
        settings=("pairs",),
    ),
    "fit": Analysis(
        "Estimates",
        {"ml"},
        tables={
            "variance": "ml_tables.variance_table",
            "shares": "ml_tables.share_table",
            "loadings": "ml_tables.loading_table",
            "factors": "ml_tables.factor_table",
            "var": "ml_tables.var_table",
            "correlations": "ml_tables.correlation_table",
            "eigenvalues": "ml_tables.eigenvalue_table",
            "errors": "ml_tables.error_table",
            "r_squared": "ml_tables.r_squared_table",
            "ljung_box": "ml_tables.ljung_box_table",
            "factor_count": "specification.factor_count_table",
        },
        figures={
            "factors": show("ml.factor_figure", "factors", SIGNED),
            "shares": show("ml.share_figure", "shares", BY_SOURCE),
            "r_squared": show(
                "ml.r_squared_figure", "r_squared factors", "The fit of each factor alone."
            ),
            "errors": show(
                "ml.error_figure", "errors eigenvalues factors", "The errors' AR coefficients."
            ),
            "ljung_box": show(
                "ml.ljung_box_figure",
                "ljung_box factors",
                "Serial correlation that the model leaves.",
            ),
        },
        printed={
            "var": show("layouts.plain", "var", "The VAR(1) of the factors, each of variance 1"),
            "eigenvalues": show("layouts.plain", "eigenvalues", "The eigenvalues of the VAR"),
            "correlations": show("layouts.plain", "correlations", "The factors' correlations"),
            "factor_count": FACTOR_COUNT,
            "fits": show("layouts.plain", "fits", "The size and cost of each fit"),
        },
        findings=show("findings.fit", "shares ljung_box"),
        settings=("groups",),
    ),
    "variants": Analysis(
        "The variants compared",
        {"summary_variants"},
        printed={
            "summary_variants": show(
                "layouts.summary_variants", "summary_variants", "Means over the series, by variant"
            )
        },
        findings=show("findings.variants", "summary_variants"),
    ),
    "cycle_variants": Analysis(
        "The cycle in each variant",
        {"volatility_variants"},
        printed={
            "volatility_variants": show(
                "layouts.volatility_variants", "volatility_variants", "Volatility by variant"
            )
        },
    ),
    "overlay": Analysis(
        "The loadings in other variants",
        {"loadings_variants"},
        figures={
            "loadings_variants": show(
                "cycle.overlay_figure", "loadings_variants", "How much the loadings move."
            )
        },
    ),
    "revisions": Analysis(
        "How far the estimates move",
        {"revisions"},
        figures={"revisions": show("forecast.revision_figure", "revisions", "Series by series.")},
        printed={"revisions": show("layouts.revisions", "revisions", "Changes between runs")},
        findings=show("findings.revisions", "revisions"),
    ),
    "evaluation": Analysis(
        "Forecasts out of sample",
        {"evaluation"},
        figures={
            "evaluation": show("forecast.evaluation_figure", "evaluation", "The models compared.")
        },
        printed={"evaluation": show("layouts.evaluation", "evaluation", "Forecasts out of sample")},
        on_request=True,
    ),
    "modes": Analysis(
        "Modes",
        {"scouts"},
        figures={
            "modes": show("checks.mode_figure", "mode_factors", "The factors in each mode."),
        },
        check=True,
    ),
    "chains": Analysis(
        "Convergence",
        {"sampled"},
        figures={
            "trace": show("checks.trace_figure", "trace", "The slowest quantities' draws."),
            "ranks": show("checks.rank_figure", "trace", "How each chain's draws rank."),
        },
        check=True,
    ),
    "starts": Analysis(
        "Convergence",
        {"ml"},
        figures={"starts": show("ml.start_figure", "starts", "The optima that the starts found.")},
        check=True,
    ),
    "data": Analysis(
        "Data",
        set(),
        figures={"data": show("data.data_figure", "data", "The cleaned data.")},
        check=True,
    ),
}


def suited(features: set[str]) -> dict[str, Analysis]:
    """The analyses in the report of a run with these features."""
    return {k: a for k, a in ANALYSES.items() if a.needs <= features and not a.on_request}
