"""The maximum-likelihood model against statsmodels' Kalman filter, and on simulated data."""

import numpy as np
import pytest
from scipy.linalg import block_diag, solve_discrete_lyapunov
from scipy.stats import norm
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from comove.analyses import likelihood
from comove.base.errors import ComoveError
from comove.data.transform.clean import load_panel
from comove.models.ml.estimates import Estimates
from comove.models.ml.model import LikelihoodModel, identified
from comove.models.ml.optima import best_start, judge_fit, near_best
from comove.models.ml.starts import (
    CONVERGED,
    ITERATION_LIMIT,
    Start,
    objective,
    random_vector,
    run_start,
)
from comove.run.project import Project
from comove.settings.load import validate
from comove.settings.model import ModelSettings
from simulated import frame, ragged, subject_of, table_of

TRANSITION = np.array([[0.6, 0.2], [-0.2, 0.3]])
LOADINGS = np.column_stack([np.linspace(0.6, 1.2, 10), np.repeat([0, 0.9], 5)])
AR = np.linspace(-0.3, 0.6, 10)
PENALTY = {"spillover_sd": 0.2, "error_df": 1}

TABLES = {
    name: lambda fit, name=name: table_of(subject_of(fit), likelihood, name)
    for name in likelihood.ANALYSIS.tables
}


def simulate(periods, seed=0, noise=0.8):
    rng = np.random.default_rng(seed)
    states = rng.standard_normal((periods + 50, 12))
    transition = block_diag(TRANSITION, np.diag(AR))
    for t in range(1, len(states)):
        states[t] += transition @ states[t - 1]
    return states[50:, :2] @ LOADINGS.T + noise * states[50:, 2:]


def build(data, **settings):
    panel = frame(data)
    settings = ModelSettings(**{"kind": "ml", "factors": {"world": "all", "g": "g"}, **settings})
    return LikelihoodModel(panel, settings, {"g": list(panel.columns[5:])})


def fitted(model, starts=3):
    return Estimates(model, [run_start(model, 1, n, 3000) for n in range(1, starts + 1)], {})


def some_vector(model):
    rng = np.random.default_rng(0)
    return random_vector(model, rng) + rng.normal(0, 0.2, model.size)


def kalman(model, values):
    """The full state-space form: factors with unit shocks, then the errors, in the data's units."""
    spread, (size, count) = np.sqrt(values.shocks), values.loadings.shape
    form = KalmanSmoother(size, count + size, tolerance=0)
    form.bind(np.ascontiguousarray(model.panel - model.centre))
    form["design"] = model.scale[:, None] * np.hstack([values.loadings * spread, np.eye(size)])
    transition = block_diag(values.transition * spread / spread[:, None], np.diag(values.ar))
    shocks = np.diag(np.r_[np.ones(count), values.variance * (1 - values.ar**2)])
    form["transition"], form["selection"], form["state_cov"] = (
        transition,
        np.eye(len(shocks)),
        shocks,
    )
    form.initialize_known(np.zeros(len(shocks)), solve_discrete_lyapunov(transition, shocks))
    return form


def with_holes(pattern):
    data = 3 + 5 * simulate(30)
    if pattern == "ragged":
        data = ragged(data)
    elif pattern == "long gaps, an empty period":
        data[3:25, 6] = data[1:12, 0] = data[15] = np.nan
    elif pattern == "half missing":
        data[np.random.default_rng(0).random(data.shape) < 0.5] = np.nan
    return data


@pytest.fixture(params=["none", "ragged", "long gaps, an empty period", "half missing"])
def data(request):
    return with_holes(request.param)


@pytest.fixture(
    params=[{}, {"var": "diagonal"}, {"factors": 3}, {"factors": 1, "intercept": False}], ids=str
)
def model(request, data):
    return build(data, **request.param)


def test_likelihood_factors_and_prediction_errors_equal_the_kalman_filters(model):
    vector = some_vector(model)
    values, count = identified(model, vector), len(model.moving)
    theirs = kalman(model, values).smooth()
    assert model.evaluate(vector)[0] == pytest.approx(theirs.llf, rel=1e-10)

    ours, spread = model.smooth(values, model.data.runs, model.data.runs)[1], np.sqrt(values.shocks)
    np.testing.assert_allclose(ours.factors, theirs.smoothed_state[:count].T * spread, atol=1e-8)
    covariance = theirs.smoothed_state_cov[:count, :count].T * np.outer(spread, spread)
    np.testing.assert_allclose(ours.covariance[:, 0], covariance, atol=1e-8)

    design = theirs.design[..., 0]
    variance = np.einsum("ij,jkt,ik->ti", design, theirs.predicted_state_cov[..., :-1], design)
    errors = model.panel - model.centre - (design @ theirs.predicted_state[:, :-1]).T
    np.testing.assert_allclose(model.prediction_errors(values), errors / variance**0.5, atol=1e-8)


def assert_slopes_equal_finite_differences(model):
    vector, steps = some_vector(model), 1e-5 * np.eye(model.size)
    for function in model.evaluate, lambda point: objective(model, point):
        slopes = [
            (function(vector + step)[0] - function(vector - step)[0]) / 2e-5 for step in steps
        ]
        np.testing.assert_allclose(function(vector)[1], slopes, rtol=1e-6, atol=1e-6)


def test_score_equals_finite_differences(model):
    assert_slopes_equal_finite_differences(model)


@pytest.mark.parametrize("settings", [{}, {"var": "diagonal"}, {"factors": 3}], ids=str)
@pytest.mark.parametrize("penalty", [PENALTY, {"spillover_sd": 0.05}, {"error_df": 3}], ids=str)
def test_the_penalised_slope_equals_finite_differences(settings, penalty):
    assert_slopes_equal_finite_differences(build(with_holes("ragged"), penalty=penalty, **settings))


@pytest.mark.parametrize("settings", [{}, {"factors": 3}], ids=str)
def test_a_start_has_the_plain_likelihood_and_the_penalty_of_the_fit_as_reported(settings):
    model = build(simulate(60), penalty=PENALTY, **settings)
    start = run_start(model, 1, 1, 3000)
    values, count = identified(model, np.array(start.vector)), len(model.moving)
    form = kalman(model, values)
    assert start.loglike == pytest.approx(form.loglike(), rel=1e-9)

    spillovers = form["transition"][:count, :count][~np.eye(count, dtype=bool)]
    prior = norm.logpdf(spillovers, scale=0.2) - norm.logpdf(0, scale=0.2)
    shock_sd = np.sqrt(form["state_cov"].diagonal()[count:])
    one_more_shock = norm.logpdf(1, scale=shock_sd) - norm.logpdf(1)
    assert start.penalty == pytest.approx(-prior.sum() - one_more_shock.sum())
    assert start.height == pytest.approx(objective(model, np.array(start.vector))[0], abs=1e-5)


def test_a_firm_penalty_gives_the_diagonal_fit_and_its_bands():
    firm, diagonal = (
        fitted(build(simulate(100), **settings))
        for settings in ({"penalty": {"spillover_sd": 0.001}}, {"var": "diagonal"})
    )
    ours, expected = (TABLES["loadings"](fit)[["lower", "upper"]] for fit in (firm, diagonal))
    np.testing.assert_allclose(ours, expected, atol=1e-3)
    assert firm.band(firm.nudged.transition[:, 0, 1])["upper"] < 0.003


def test_a_penalty_is_refused_for_another_kind():
    with pytest.raises(ComoveError, match="penalty applies to kind: ml only. Set it to null"):
        validate(ModelSettings, {"penalty": PENALTY}, "mine.yaml")
    validate(ModelSettings, {"penalty": None}, "mine.yaml")


def test_the_world_panels_have_the_papers_missing_values_and_the_filters_likelihood():
    project = Project({"studies": "world-regions"})
    for variant, missing in (
        ("/variants/60-countries", 30),
        ("/variants/1960-1990", 559),
        ("/variants/full-var", 1399),
    ):
        study = project["world-regions" + variant]
        panel = load_panel(study.data, project.finder("world-regions")).panel
        assert panel.isna().sum().sum() == missing
    model = LikelihoodModel(panel, study.model, study.groups)
    start = run_start(model, 1, 1, 3000)  # an optimum, with variances at their bounds
    expected = kalman(model, identified(model, np.array(start.vector))).loglike()
    assert start.loglike == pytest.approx(expected, rel=1e-8)


def test_one_long_gap_adds_a_cost_linear_in_its_length():
    def work(periods):
        data = simulate(periods)
        data[1:-1, 0] = np.nan
        data[1, 0] = 1
        return (np.diff(build(data).envelope.below_start) ** 2).sum()

    assert work(2000) < 10.5 * work(200)


def test_parameters_are_recovered_from_simulated_data():
    data = simulate(5000)
    data[np.random.default_rng(1).random(data.shape) < 0.2] = np.nan
    fit = fitted(build(data))
    found, scale = fit.estimates, fit.model.scale
    spread = np.sqrt(found.shocks)
    np.testing.assert_allclose(found.loadings * spread * scale[:, None], LOADINGS, atol=0.06)
    np.testing.assert_allclose(found.transition * spread / spread[:, None], TRANSITION, atol=0.06)
    np.testing.assert_allclose(found.ar, AR, atol=0.06)
    np.testing.assert_allclose(found.variance * scale**2 * (1 - AR**2), 0.64, atol=0.06)


def test_unrestricted_loadings_are_triangular_and_fit_at_least_as_well():
    blocks, free = (fitted(build(simulate(200), **more)) for more in ({}, {"factors": 2}))
    assert free.estimates.loadings[0, 1] == 0 != free.estimates.loadings[1, 1]
    assert best_start(free.starts).loglike > best_start(blocks.starts).loglike
    assert np.isfinite(TABLES["loadings"](free)[["lower", "upper"]]).all(axis=None)


def test_shares_add_up_and_their_bands_cover_the_truth():
    covariance = solve_discrete_lyapunov(TRANSITION, np.eye(2))
    own = 0.64 / (1 - AR**2)
    total = np.einsum("ij,jk,ik->i", LOADINGS, covariance, LOADINGS) + own
    alone = np.where(LOADINGS[:, 1], 1 / np.linalg.inv(covariance)[0, 0], covariance[0, 0])
    truth = {"idiosyncratic": own / total, "world": LOADINGS[:, 0] ** 2 * alone / total}
    covered = []
    for seed in range(60):
        table = TABLES["shares"](fitted(build(simulate(300, seed)), starts=1))
        np.testing.assert_allclose(table.groupby("series")[["estimate", "equation_14"]].sum(), 1)
        for component, shares in truth.items():
            rows = table[table["component"] == component]
            covered.append((rows["lower"] < shares) & (shares < rows["upper"]))
    assert np.mean(covered) == pytest.approx(0.9, abs=0.04)


def test_for_uncorrelated_factors_the_shares_are_equation_14():
    table = TABLES["shares"](fitted(build(simulate(100), var="diagonal")))
    np.testing.assert_allclose(table["estimate"], table["equation_14"])


def test_shares_do_not_depend_on_units():
    one, other = (
        TABLES["shares"](fitted(build(k * simulate(100)))) for k in (1, np.arange(1, 11) / 1e3)
    )
    np.testing.assert_allclose(one["estimate"], other["estimate"], atol=1e-3)


def test_ljung_box_equals_statsmodels():
    data = simulate(60)
    data[:10, 0] = data[:50, 1] = np.nan
    fit = fitted(build(data))
    table, errors = TABLES["ljung_box"](fit), fit.model.prediction_errors(fit.estimates)
    expected = acorr_ljungbox(errors["s00"].dropna(), [12]).iloc[0]
    np.testing.assert_allclose(table.loc[0, ["q", "p_value"]].astype(float), expected)
    assert np.isnan(table.loc[1, "q"])


def test_a_start_at_its_iteration_limit_is_not_converged():
    model = build(simulate(100))
    verdict = judge_fit(model, [run_start(model, 1, 1, 5)])
    assert (verdict["converged"], verdict["stopped"]) == (False, ITERATION_LIMIT)
    assert verdict["starts"][0]["iterations"] == 5
    assert "Raise optimizer.iterations" in verdict["message"]


def test_a_variance_at_its_bound_is_reported_by_series():
    data = simulate(100)
    data[:, 2] = data[:, [0, 1, 3, 4]].mean(axis=1)  # closer to the others than any factor can be
    fit = fitted(build(data))
    verdict = judge_fit(fit.model, fit.starts)
    assert verdict["at_bound"]["error_variance"] == ["s02"]
    assert "set model.penalty.error_df to 1" in " ".join(verdict["cautions"])
    assert fitted(build(data, penalty={"error_df": 1})).estimates.variance[2] > 0.01


def verdict_on(data, groups, **settings):
    model = LikelihoodModel(frame(data), ModelSettings(kind="ml", **settings), groups)
    return judge_fit(model, fitted(model).starts)


@pytest.mark.parametrize("var", ["full", "diagonal"])
def test_collinear_factors_are_in_the_verdict_though_they_share_no_series(var):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((80, 1)) + 0.7 * rng.standard_normal((80, 10))
    names = list(frame(data))
    groups = {"east": names[:5], "west": names[5:]}
    verdict = verdict_on(data, groups, factors={"east": "east", "west": "west"}, var=var)
    assert [pair["factors"] for pair in verdict["collinear"]] == [["east", "west"]]
    assert "collinear, with a correlation beyond 0.7: east and west (" in verdict["message"]
    assert ("model.penalty" in verdict["message"]) == (var == "full")
    assert "use one factor in place of each such pair" in verdict["message"]
    assert "collinear" not in verdict_on(data, groups, factors={"both": "all"}, var=var)["message"]


def test_distinct_factors_raise_no_warning():
    fit = fitted(build(simulate(100)))
    verdict = judge_fit(fit.model, fit.starts)
    assert not verdict["collinear"]
    assert "collinear" not in verdict["message"]


def test_starts_are_ranked_after_the_penalty():
    ends = [(-1.0, 20.0), (-5.0, 1.0), (-4.0, 3.0), (-3.0, 3.001)]
    starts = [
        Start(number, loglike, CONVERGED, 1, 0.0, [], penalty)
        for number, (loglike, penalty) in enumerate(ends, start=1)
    ]
    assert [start.start for start in near_best(starts)] == [2, 3]


def test_the_best_start_and_the_optima_near_it():
    ends = [(-1.0, ITERATION_LIMIT), (-1.001, CONVERGED), (-3, CONVERGED), (-3.002, CONVERGED)]
    ends += [(-5, ITERATION_LIMIT), (-20, CONVERGED)]
    starts = [Start(number, *end, 1, 0.0, []) for number, end in enumerate(ends, start=1)]
    assert [start.start for start in near_best(starts)] == [2, 3]
    assert not best_start([starts[0], starts[2]]).converged
