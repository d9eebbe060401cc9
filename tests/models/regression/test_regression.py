"""The drifting regression, and Table A-1."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.regression.rolling import RollingOLS

from comove.analyses.regression import integration_table
from comove.base.errors import ComoveError
from comove.models.mcmc.chain import sample
from comove.models.mcmc.merge import merge_chains
from comove.models.mcmc.store import open_draws
from comove.models.regression.kind import RegressionFit
from comove.models.regression.model import Regression, make_basis
from comove.models.regression.sampler import RegressionSampler
from comove.settings.analysis import PairSettings
from comove.settings.model import ModelSettings, RegressionSettings
from comove.settings.sampler import ChainSettings
from simulated import clear_panel, frame, subject_of

SETTINGS = ModelSettings(kind="drifting-regression", factors=2)


def regression(panel):
    basis = make_basis(panel, 2, RegressionSettings(window=3), None)
    return Regression.build(panel, SETTINGS, basis.as_lists())


def test_the_priors_equal_statsmodels_least_squares():
    panel = clear_panel(periods=40, series=5)
    basis = regression(panel).basis
    axes = np.linalg.eigh(panel.corr())[1][:, :-3:-1]
    expected = stats.zscore(stats.zscore(panel) @ axes, ddof=1)
    np.testing.assert_allclose(abs(basis.components), abs(np.asarray(expected)), atol=1e-9)
    series, regressors = panel["s02"].to_numpy(), sm.add_constant(basis.components)
    whole = sm.OLS(series, regressors).fit()
    np.testing.assert_allclose(basis.coefficients[2], whole.params)
    np.testing.assert_allclose(basis.covariance[2], whole.cov_params(), atol=1e-12)
    np.testing.assert_allclose(basis.variance[2], whole.scale)
    path = RollingOLS(series, regressors, 12).fit().params[11:]
    np.testing.assert_allclose(basis.drift[2], sm.tsa.VAR(path).fit(1, trend="n").sigma_u)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"prior_df": 4}, "only above 4"), ({"window": 9}, "fills 5 rolling"), ({"window": 1}, "few")],
)
def test_priors_that_cannot_be_set_are_refused(settings, message):
    with pytest.raises(ComoveError, match=message):
        make_basis(clear_panel(periods=40, series=5), 2, RegressionSettings(**settings), None)


def test_sweeps_keep_the_joint_distribution():
    """Series are independent, so copies of one give many chains, each begun at the prior."""
    rng, count, periods, df = np.random.default_rng(0), 40_000, 5, 9
    drift = np.array([[1, 0.5, -0.3], [0.5, 0.8, 0.1], [-0.3, 0.1, 0.6]]) / 4
    start, spread, components = np.array([1, -1, 0.5]), drift[::-1, ::-1], rng.normal(size=(5, 2))
    one = {"coefficients": start, "covariance": spread, "variance": 0.7, "drift": drift}
    basis = {name: np.array([value] * count) for name, value in one.items()}
    basis |= {"components": components, "df": df}
    panel = frame(np.zeros((periods, count)))
    sampler = RegressionSampler(Regression.build(panel, SETTINGS, basis), rng)

    def prior():
        q = stats.invwishart.rvs(df, (df - 4) * drift, count, rng)
        steps = np.linalg.cholesky(q) @ rng.normal(size=(count, 3, periods))
        path = np.dstack([rng.multivariate_normal(start, spread, count), steps]).cumsum(axis=2)
        variance = stats.invgamma.rvs(
            df / 2, scale=0.7 * (df - 2) / 2, size=count, random_state=rng
        )
        return path.swapaxes(1, 2).reshape(count, -1), np.linalg.inv(q), variance

    def moments(path, precision, variance):
        steps = path[:, 3:] - path[:, :-3]
        parts = [
            path,
            path**2,
            steps**2,
            steps[:, 1:] * steps[:, :-1],
            precision.reshape(count, -1),
        ]
        return np.column_stack([*parts, np.log(variance)])

    for array, value in zip(sampler.state, prior(), strict=True):
        array[...] = value
    for _ in range(10):
        path = sampler.state.path.reshape(count, -1, 3)[:, 1:]
        noise = np.sqrt(sampler.state.variance)[:, None] * rng.normal(size=(count, periods))
        sampler.given.data[:] = (path * sampler.model.regressors).sum(axis=2) + noise
        sampler.given.data[:, 2] = np.nan
        sampler.advance(1)
    t = stats.ttest_ind(moments(*sampler.state), moments(*prior())).statistic
    assert abs(t).max() < stats.norm.isf(0.001 / 2 / len(t))
    np.testing.assert_allclose(
        np.linalg.inv(sampler.state.drift_precision).mean(0), drift, atol=0.01
    )
    np.testing.assert_allclose(sampler.state.variance.mean(), 0.7, rtol=0.02)


def test_table_a1_equals_statsmodels(tmp_path):
    rng, panel = np.random.default_rng(0), clear_panel(periods=30, series=6)
    panel.iloc[4, 1] = np.nan
    model = regression(panel)
    sizes = panel.map(lambda _: rng.uniform(1, 9))
    sizes.to_csv(tmp_path / "sizes.csv")
    rows = [
        (period, *rng.permutation(pair), rng.lognormal())
        for pair in combinations(panel, 2)
        for period in panel.index
        for _ in range(rng.integers(3))
    ]
    links = pd.DataFrame(rows, columns=["period", "country_a", "country_b", "value"])
    links.loc[0, "value"] = -1
    links.to_csv(tmp_path / "links.csv", sep=";", decimal=",", index=False)
    pairs = PairSettings(file="links.csv", scales={"size": {"file": "sizes.csv"}})
    paths, short = (
        [tmp_path / "1.nc", tmp_path / "2.nc"],
        ChainSettings(warmup=20, draws=20, thin=1),
    )
    for path in paths:
        sample(RegressionSampler(model, rng), short, 1, "", path, np.inf)
    merge_chains(paths, tmp_path / "posterior.nc")
    with open_draws(tmp_path / "posterior.nc") as posterior:
        subject = subject_of(RegressionFit(posterior), tmp_path, pairs=pairs, model=SETTINGS)
        table = integration_table(subject).set_index(["loadings", "component"])
        loadings = posterior.draws["loadings"][...].reshape(40, 6, 2, 30)
        intercept = posterior.draws["intercept"][...].reshape(40, 6, 30)

    common = np.einsum("dikt,tk->dit", loadings, model.basis.components)
    parts = {"total": panel.T.to_numpy()[None], "common": common}
    parts["idiosyncratic"] = parts["total"] - intercept - common
    data = []
    links["pair"] = [
        tuple(sorted(ends)) for ends in zip(links["country_a"], links["country_b"], strict=True)
    ]
    for (pair, period), own in links[1:].groupby(["pair", "period"]):
        (i, j), t = panel.columns.get_indexer(pair), panel.index.get_loc(period)
        link = np.log(own["value"] / sizes.loc[period, list(pair)].sum()).mean()
        measures = {name: -abs(x[:, i, t] - x[:, j, t]).mean() for name, x in parts.items()}
        data.append({"pair": 10 * i + j, "period": period, "link": link} | measures)
    data = pd.DataFrame(data).dropna()
    for name in parts:
        model = smf.ols(f"{name} ~ link + C(pair) + C(period)", data)
        expected = model.fit(cov_type="cluster", cov_kwds={"groups": data["pair"]})
        within = 1 - expected.ssr / smf.ols(f"{name} ~ C(pair)", data).fit().ssr
        np.testing.assert_allclose(
            table.loc[("drifting", name), ["estimate", "standard_error", "r_squared"]].astype(
                float
            ),
            [expected.params["link"], expected.bse["link"], within],
        )
    assert (set(table["observations"]), set(table["dropped"])) == ({len(data)}, {1})
