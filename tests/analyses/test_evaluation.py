import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, signal, stats
from statsmodels.tsa.ar_model import AutoReg

from comove.analyses.forecast import compare_scores, mean_band
from comove.base.errors import ComoveError
from comove.data.history import History, origin_labels
from comove.data.read.sources import Finder
from comove.models.bayes.predict import quick_forecast
from comove.models.interface import Mixture
from comove.models.scores import autoregressions, dynamic_factor_mq, score
from comove.run.evaluation import score_origins
from comove.settings.analysis import EvaluationSettings
from comove.settings.data import DataSettings
from comove.settings.model import ModelSettings
from comove.settings.sampler import SamplerSettings
from simulated import clear_model, clear_panel

SHORT = SamplerSettings(chains=1, warmup=200, draws=600, thin=3)


def history(panel, folder, **settings):
    panel.to_csv(folder / "data.csv")
    return History(DataSettings(file="data.csv", **settings), Finder(folder, {}, [], folder))


def sampled(**settings):
    return lambda panel, horizon: quick_forecast(clear_model(panel, **settings), SHORT, horizon)


@pytest.mark.parametrize("count", [1, 20_000])
def test_scores_equal_their_definitions(count):
    rng = np.random.default_rng(0)
    mean, spread = rng.normal(size=count), rng.lognormal(0, 0.5, count)
    found = score(Mixture(mean, spread**2), np.array(0.7))

    def cdf(x):
        return stats.norm.cdf(x, mean, spread).mean()

    crps = integrate.quad(lambda x: cdf(x) ** 2, -40, 0.7)[0]
    crps += integrate.quad(lambda x: (1 - cdf(x)) ** 2, 0.7, 40)[0]
    assert found["crps"] == pytest.approx(crps, rel=1e-6 if count == 1 else 0.01)
    assert found["pit"] == pytest.approx(cdf(0.7))
    assert found["log_score"] == pytest.approx(np.log(stats.norm.pdf(0.7, mean, spread).mean()))


def test_a_band_on_symmetric_values_is_that_of_a_regression_on_the_slowest_cosines():
    half = np.random.default_rng(0).normal(size=30).cumsum()
    values = 1 + np.r_[half, -half]
    waves = np.cos(np.pi * np.outer(np.arange(60) + 0.5, np.arange(60)) / 60)
    fit = sm.OLS(values, np.delete(waves, range(1, 6), axis=1)).fit()  # five are left as its errors
    assert mean_band(values, 4) == pytest.approx(fit.conf_int(0.1)[0])


def test_a_band_does_not_vanish_with_its_one_cosine():
    values = np.array([1.0, 3, 0, 4, 4, 0, 3, 1])  # the same backwards, so that cosine is zero
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert mean_band(values, 1) == pytest.approx(tuple(expected))


def simulated_scores(origins, horizon):
    """Forecasts of an AR(1), by its true model and by one with too little memory and spread."""
    data = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=origins + horizon))
    variance, outcome, tables = np.full(origins, (1 - 0.36**horizon) / 0.64), data[horizon:], []
    for run, memory, narrowing in ("true", 0.6, 1), ("wrong", 0.3, 0.64):
        density = Mixture(memory**horizon * data[None, :origins], narrowing * variance[None])
        own = {"run": run, "outcome": outcome, "origin": range(origins)}
        tables.append(pd.DataFrame(score(density, outcome) | own))
    return pd.concat(tables, ignore_index=True).assign(series="a", horizon=horizon, rhat=1.0)


@pytest.mark.parametrize(("origins", "horizon"), [(12, 4), (40, 1)])
def test_every_band_covers_nine_times_in_ten_though_the_losses_are_skewed(origins, horizon):
    """Each of 150 spans is a sample. The truth is the difference over a far longer one."""
    long = simulated_scores(200_000, horizon)
    losses = long[["crps", "log_score"]].assign(
        rmse=(long["forecast"] - long["outcome"]) ** 2, coverage=abs(long["pit"] - 0.5) < 0.45
    )
    means = losses.groupby(long["run"]).mean().rename(columns={"log_score": "log score"})
    truth = means.assign(rmse=np.sqrt(means["rmse"])).diff().loc["wrong"]

    scores = simulated_scores(150 * origins, horizon)
    labels = pd.period_range("1500-01", periods=150 * origins, freq="M").astype(str)
    spans = {own[0]: (own[0], own[-1]) for own in np.reshape(labels, (150, origins))}
    settings = EvaluationSettings(origins=labels[[0, -1]].tolist(), periods=spans)
    table = compare_scores(scores.assign(period=labels[scores["origin"]]), {"a": 1}, settings)
    drawn = table.query("span != 'all' and lower < upper")
    covered = drawn["measure"].map(truth).between(drawn["lower"], drawn["upper"])
    rates = covered.groupby(drawn["measure"]).mean()
    assert (rates[truth.index] > 0.9 - 3 * np.sqrt(0.9 * 0.1 / 150)).all(), rates
    assert rates.mean() < 0.97


def test_a_band_needs_eight_origins_and_two_horizons_of_them():
    values = np.random.default_rng(0).normal(size=15)
    assert np.isnan([mean_band(values[:7], 1), mean_band(values, 8)]).all()
    assert np.isfinite(mean_band(values[:8], 4)).all()


def test_one_key_of_the_sampler_leaves_the_chains_short():
    sampler = EvaluationSettings(origins=["2000", "2010"], sampler={"seed": 2}).sampler
    assert (sampler.seed, sampler.chains, sampler.first.sweeps) == (2, 2, 5000)


def test_the_ar_benchmark_equals_statsmodels():
    panel = clear_panel(periods=400, series=2)[["s00"]]
    expected = AutoReg(panel["s00"].to_numpy(), 1, hold_back=4).fit().get_prediction(400, 402)
    mean, variance = autoregressions(panel, 3).density
    np.testing.assert_allclose(mean[0, 0], expected.predicted_mean)
    np.testing.assert_allclose(variance[0, 0], expected.var_pred_mean * 396 / 394)


@pytest.mark.parametrize(
    "forecaster",
    [sampled(), autoregressions, lambda p, h: dynamic_factor_mq(p, ModelSettings(), {}, h)],
)
def test_nothing_after_the_origin_reaches_a_forecast(forecaster, tmp_path):
    """Not through the transform, the median of a fix, the standardising or the scaled priors."""
    levels = np.exp(clear_panel(periods=50, series=4).cumsum() / 400)
    fixes = [{"series": "s01", "period": period} for period in ("1984Q1", "1991Q1")]
    changed = levels.copy()
    changed.loc["1990Q1":] *= np.random.default_rng(1).lognormal(size=(10, 4))
    found = []
    for data in levels, changed:
        own = history(data, tmp_path, standardize=True, outliers=fixes, mask=[["1989Q4", "1990Q2"]])
        found.append(score_origins(forecaster, own, own.outcomes, ["1989Q4", "1990Q4"], [1, 2]))
    at_first = found[0]["origin"] == "1989Q4"
    assert list(found[0]["period"][at_first][:2]) == ["1990Q1", "1990Q2"]
    assert list(found[0]["forecast"] == found[1]["forecast"]) == list(at_first)
    assert abs(found[0]["forecast"].mean() - 2) < 2  # back in the data's units


@pytest.mark.parametrize("transform", ["hp", "baxter-king", "christiano-fitzgerald"])
def test_two_sided_filters_are_refused(transform, tmp_path):
    with pytest.raises(ComoveError, match="two-sided"):
        history(clear_panel(), tmp_path, transform=transform, log=False)


@pytest.mark.parametrize("changing", [True, False])
@pytest.mark.long
def test_stochastic_volatility_is_favoured_only_when_it_is_true(changing, tmp_path):
    panel = clear_panel(periods=140, series=6) - 2
    if changing:
        panel *= np.exp(-np.linspace(0, 1.5, 140))[:, None]
    data = history(panel, tmp_path, transform="none")
    settings = EvaluationSettings(origins=["2005Q1", "2014Q3"], horizons=[1])
    scores = pd.concat(
        score_origins(
            sampled(volatility=name, loadings="constant"), data, panel, origin_labels(settings), [1]
        ).assign(run=name)
        for name in ("constant", "stochastic")
    ).reset_index()
    table = compare_scores(scores, panel[:100].std(), settings).query("run == 'stochastic'")
    table = table.set_index("measure")
    print(table[["value", "difference", "lower", "upper"]])
    assert (table.loc["log score", "lower"] > 0) == changing
    assert (table.loc["crps", "upper"] < 0) == changing
    own = scores[scores["run"] == "stochastic"]
    errors = (own["forecast"] - own["outcome"]) / own["series"].map(panel[:100].std())
    assert table.loc["rmse", "value"] == pytest.approx(np.sqrt((errors**2).mean()))
