import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, stats
from statsmodels.tsa.ar_model import AutoReg

from comove.analyses.evaluation import compare_scores, mean_error
from comove.base.errors import ComoveError
from comove.data.history import History, origin_labels
from comove.data.read.sources import Finder
from comove.models.bayes.forecast import quick_forecast
from comove.models.benchmarks import autoregressions, dynamic_factor_mq
from comove.models.interface import Mixture
from comove.models.scores import score
from comove.run.evaluation import score_origins
from comove.settings.data import DataSettings
from comove.settings.forecast import EvaluationSettings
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


def test_the_error_of_a_mean_equals_statsmodels():
    values = clear_panel(periods=60)["s00"].to_numpy()
    fit = sm.OLS(values, np.ones(60)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 7, "use_correction": True}
    )
    assert mean_error(values, 7) == pytest.approx(fit.bse[0])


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
