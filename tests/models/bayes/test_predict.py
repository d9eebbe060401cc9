import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.statespace.dynamic_factor import DynamicFactor

from comove.models.bayes.predict import AR_STEPS, predict, recent_ar
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.simulate import draw_prior
from comove.models.bayes.start import guided_start
from simulated import PROPER_PRIORS, clear_model, clear_panel, decompose, frame, make_model


def test_a_forecast_from_the_prior_is_distributed_as_the_longer_sample():
    """So the uncertainty in loadings, volatilities and outliers is all carried on."""
    rng, count = np.random.default_rng(0), 60_000
    settings = {"priors": PROPER_PRIORS, "errors": "outlier-robust"}
    gone = np.full((9, 3), np.nan)
    short, long = (make_model(frame(gone[:n]), [[1, 2]], **settings) for n in (5, 9))
    draws = draw_prior(short, rng, count)
    found = predict(short, {name: draws[name][None] for name in short.dimensions}, 4, rng)
    whole = draw_prior(long, rng, count)
    series, factors = long.pairs
    for index, (_, (mean, variance)) in enumerate(found):
        fit = (whole["loadings"] * whole["factors"][:, factors])[:, series == index].sum(axis=1)
        data = whole["intercept"][:, index, None] + whole["errors"][:, index] + fit
        cuts = np.quantile(data[:, 5:], [0.02, 0.2, 0.5, 0.8, 0.98], axis=0)
        below = (rng.normal(mean[0], np.sqrt(variance[0])) < cuts[:, None]).mean(axis=1)
        np.testing.assert_allclose(
            below.T, [[0.02, 0.2, 0.5, 0.8, 0.98]] * 4, rtol=0.04, atol=0.004
        )


def test_with_known_parameters_it_equals_the_kalman_filter_at_a_ragged_edge():
    tiny, sure = 1e-10, {"df": 1e9, "scale": 1.5}
    priors = {"loadings": {"mean": 2, "variance": tiny}, "error_variance": sure}
    priors["factor_ar"] = {"mean": [0.6, -0.2, 0.1], "variance": tiny}
    priors["error_ar"] = {"mean": [0.4, 0.2], "variance": tiny}
    panel = clear_panel(periods=30, series=3) - 2
    panel.iloc[-3:, 0] = panel.iloc[-1] = panel.iloc[-3, 1] = np.nan
    fixed = {"loadings": "constant", "volatility": "constant", "intercept": False}
    rng = np.random.default_rng(0)
    model = make_model(panel, [[1, 2]], priors=priors, **fixed)
    sampler = Sampler(model, guided_start(model, rng), rng)
    sampler.advance(200)
    draws = {name: value[None] for name, value in sampler.draw(20_000, 2).items()}

    longer = np.vstack([panel, np.full((3, 3), np.nan)])
    other = DynamicFactor(longer, k_factors=2, factor_order=3, error_order=2)
    transition = np.kron([0.6, -0.2, 0.1], np.eye(2)).ravel()
    kalman = other.smooth(np.r_[2, 0, 2, 2, 2, 2, [1.5**2] * 3, transition, [0.4, 0.2] * 3])
    expected = kalman.get_prediction(information_set="smoothed")
    for index, (path, (mean, variance)) in enumerate(predict(model, draws, 3, rng)):
        values = np.hstack([path[0], rng.normal(mean[0], np.sqrt(variance[0]))])[:, -6:]
        spread = np.sqrt(abs(expected.var_pred_mean[-6:, index, index]))
        np.testing.assert_allclose(
            values.mean(axis=0), expected.predicted_mean[-6:, index], atol=0.12
        )
        np.testing.assert_allclose(values.std(axis=0), spread, rtol=0.03, atol=1e-4)


@pytest.mark.parametrize(("errors", "holds"), [("outlier-robust", True), ("normal", False)])
def test_one_wild_value_leaves_the_variance_a_year_away_alone(errors, holds):
    def fitted(panel):
        model, rng = clear_model(panel, errors=errors), np.random.default_rng(0)
        sampler = Sampler(model, guided_start(model, rng), rng)
        sampler.advance(1000)
        draws = {name: value[None] for name, value in sampler.draw(800, 10).items()}
        return np.median(
            dict(decompose(model, draws))["s01"]["total", "variance"][0], axis=0
        ), draws

    panel = clear_panel()
    before, _ = fitted(panel)
    panel.iloc[60, 1] += 25 * panel["s01"].std()
    after, draws = fitted(panel)
    move = np.delete(abs(after / before - 1), range(57, 64)).max()
    print(f"{errors}: the largest move is {move:.0%}")
    assert (move < 0.25) == holds
    assert not holds or (draws["error_outlier_variance"][0, :, 1, 60] > 1).all()


def test_the_recent_ar_coefficients_are_those_of_dense_conditioning():
    rng, ar = np.random.default_rng(0), np.array([0.4, -0.1])
    errors, variances, seen = rng.normal(size=12), rng.uniform(0.5, 2, 12), np.arange(12) != 6
    rows = np.flatnonzero(seen)[2:]
    lagged, means, heights = np.column_stack([errors[rows - 1], errors[rows - 2]]), [], []
    for step in AR_STEPS:
        walk, sizes = 1 + (np.minimum.outer(rows, rows) - 1) / 10, step**2 * np.array([1, 0.25])
        covariance = walk * (lagged * sizes @ lagged.T) + np.diag(variances[rows])
        surprises = errors[rows] - lagged @ ar
        means.append(ar + sizes * (walk[-1] * lagged.T @ np.linalg.solve(covariance, surprises)))
        heights.append(stats.multivariate_normal(cov=covariance).pdf(surprises))
    found = recent_ar(*(x[None, None] for x in (ar, errors, variances)), seen, 1)
    np.testing.assert_allclose(found[0, 0], np.average(means, axis=0, weights=heights))


def test_a_series_that_was_once_smooth_does_not_carry_a_jump_forward():
    panel = clear_panel(periods=80, series=3)
    panel.iloc[-1, 0] = 30
    means = {}
    for choice in "constant", "recent":
        model = make_model(panel, p=1, q=0, volatility="constant", persistence=choice)
        draws = {"factors": np.zeros((1, 1, 1, 80)), "error_ar": np.full((1, 1, 3, 1), 0.9)}
        draws |= {"loadings": np.zeros((1, 1, 3, 80)), "loading_drift": np.zeros((1, 1, 3))}
        draws |= {"intercept": np.full((1, 1, 3), 2.0), "error_variance": np.full((1, 1, 3), 9.0)}
        means[choice] = next(predict(model, draws, 1, np.random.default_rng(0)))[1].mean.item()
    assert means["constant"] == pytest.approx(2 + 0.9 * 28)
    assert means["recent"] < 2 + 0.65 * 28
