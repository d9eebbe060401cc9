"""The same overview of a maximum-likelihood fit."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from comove.analyses import overview
from comove.analyses.comovement import common_shares
from comove.analyses.subject import Subject
from comove.models.interface import Offer

if TYPE_CHECKING:
    from comove.models.ml.estimates import Estimates


def ranking_table(subject: "Subject[Estimates]") -> pd.DataFrame:
    shares = common_shares(subject.fit.decomposition.rename(columns={"estimate": "median"}))
    columns = ["series", "span", "median", "lower", "upper"]
    return overview.ranked(shares.assign(span=overview.WHOLE)[columns])


def correlation_table(subject: "Subject[Estimates]") -> pd.DataFrame:
    found = subject.fit.estimates
    common = found.loadings @ found.covariance @ found.loadings.T
    spread = np.sqrt(common.diagonal() + found.variance)
    correlations = common / np.outer(spread, spread)
    return overview.pair_rows(correlations, subject.panel.columns, overview.WHOLE)


def fitted_table(subject: "Subject[Estimates]") -> pd.DataFrame:
    fit, panel = subject.fit, subject.panel
    common = fit.smoothed.factors @ fit.estimates.loadings.T * fit.model.scale
    trend = pd.DataFrame(np.tile(fit.model.centre, (len(panel), 1)), panel.index, panel.columns)
    table = pd.DataFrame({"trend": trend.unstack(), "fit": (trend + common).unstack()})
    return table.rename_axis(["series", "period"]).reset_index()


ANALYSIS = overview.ANALYSIS._replace(
    needs={Offer.POINT_ESTIMATE},
    settings=(),
    tables={
        "ranking": ranking_table,
        "implied_correlations": correlation_table,
        "fitted": fitted_table,
    },
)
