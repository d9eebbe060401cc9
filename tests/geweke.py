"""Geweke's (2004) joint-distribution test of the compiled sweep.

Sweeping, and simulating new data from the result, in turn, leaves the prior unchanged if the sweep
is right. So the moments of that chain must equal those of independent draws from the prior.
COMOVE_GEWEKE_SWEEPS sets the length.
"""

import os
from dataclasses import replace

import numpy as np
from scipy import stats

from comove.models.bayes.kernels.sweep import sweep_or_help
from comove.models.bayes.kernels.turns import NUMBER, SETTLING
from comove.models.bayes.model import Model
from comove.models.bayes.packing import unpack
from comove.models.bayes.simulate import draw_prior, implied_data
from comove.models.kernels.jit import compile_for
from comove.models.kernels.references import refer
from comove.models.structure import with_factors
from simulated import PROPER_PRIORS, Unswept, frame, give_trends, make_model, ragged, slowed

SWEEPS = int(os.environ.get("COMOVE_GEWEKE_SWEEPS", 500_000))
THIN = 5  # so that every place in the blocks' cycle of four is seen
PERIODS = 7
BATCHES = 100  # their means are near enough independent, which allows for the autocorrelation
FALSE_ALARM = 0.001  # for one model, over all its moments
NAMES = "intercept loadings factors initial_errors errors error_ar error_variance"


def small_model(
    gaps, size=4, nested=((2, 3),), masked=(), spans=None, priors=(), world=True, **settings
):
    data = np.random.default_rng(0).standard_normal((PERIODS, size))
    data[list(masked)] = np.nan
    panel, ties = slowed(frame(ragged(data) if gaps else data), spans or {})
    priors = PROPER_PRIORS | dict(priors)
    if settings.get("loading_scale") == "estimated":
        priors = priors | {"loadings": {"variance": 0.2}, "loading_drift": {"df": 12, "scale": 0.2}}
    if "noise_floor" in settings:
        priors = priors | {key: priors[key] | {"damping": 2} for key in ("factor_ar", "error_ar")}
    model = make_model(panel, nested, ties=ties, priors=priors, **settings)
    if not world:
        groups = model.described()["groups"]
        model = Model.build(panel, *with_factors(model.settings, groups), ties)
    if model.trending:
        give_trends(model, 1)
    if model.extraordinary:
        model.priors.spells.periods[:] = np.isin(range(PERIODS), [0, 2, 3, 6])
    return model


def alternate(problem, state, work, shape, rng, memory, places, pairs, cells, fixed, kept):
    """Sweep, record, and draw all errors afresh, with the data that they imply.

    The last two columns of `kept` hold 0 and 1, for the unknowns that a model lacks.
    """
    intercept, loadings, factors, initial, errors, ar, variance, log_volatility = places[:8]
    inflation, trend, common, scale = places[8:]
    data, (floor, weights) = problem.data.reshape(-1), fixed
    for step in range(THIN * len(kept)):
        sweep_or_help(refer(problem), refer(state), refer(work), shape, rng, False)
        now = kept[step // THIN]
        for column in range(len(memory)):
            now[column] = memory[column]
        for i in range(len(errors)):
            for t in range(PERIODS):
                size = now[variance[i]] * np.exp(2 * now[log_volatility[i, t]]) + floor[i] ** 2
                error = np.sqrt(now[inflation[i, t]] * size) * rng.standard_normal()
                for lag in range(1, ar.shape[1] + 1):
                    place = errors[i, t - lag] if lag <= t else initial[i, t - lag]
                    error += now[ar[i, lag - 1]] * memory[place]
                memory[errors[i, t]] = error
                data[cells[i, t]] = now[intercept[i]] + now[trend[i, t]] + now[scale[0, t]] * error
        for pair in range(len(loadings)):
            i, k = pairs[0][pair], pairs[1][pair]
            for t in range(PERIODS):
                part = now[scale[0, t]] * now[loadings[pair, t]] * now[factors[k, t]]
                data[cells[i, t]] += part + weights[i, k] * now[common[k, t]]


def moments(model, values):
    """Means and second moments, and cross moments that would show a wrong dependence."""
    names = {*model.dimensions, "initial_loadings", "initial_factors", "initial_errors", "errors"}
    found = {
        name: np.log(values[name])
        if name.endswith(("variance", "drift", "scale"))
        else values[name]
        for name in names
    }
    if model.extraordinary:
        found["period_scale"] = found["period_scale"][..., model.priors.spells.periods]
    found["fit"] = values["loadings"] * values["factors"][:, model.pairs[1]]
    found["loading_steps"] = np.diff(values["loadings"])[..., : PERIODS * model.drifting]
    found["factor_pairs"] = values["factors"][:, :1] * values["factors"][:, 1:]
    if model.trending:
        found["trend_and_factor"] = values["common_trend"] * values["factors"]
        found["trend_and_intercept"] = values["trend"] * values["intercept"][..., None]
    for name in "factors", "errors":
        found[f"lagged_{name}"] = values[name][..., 1:] * values[name][..., :-1]
    result = {}
    for name, value in sorted(found.items()):
        # Volatile paths have very long tails, which this bounded function of them does not.
        value = 4 * np.tanh(value.reshape(len(value), -1) / 4)
        for power in 1, 2:
            each = (value**power).mean(axis=0)
            result |= {f"{name}[{i}]^{power}": mean for i, mean in enumerate(each)}
            if each.size:
                result[f"{name}^{power}"] = each.mean()
    return result


def largest_discrepancy(model, seed=1):
    """The moment that differs most, its t statistic, and the limit for a sampler that is right."""
    rng, batch = np.random.default_rng(seed), SWEEPS // (THIN * BATCHES)
    start = {name: value[0] for name, value in draw_prior(model, rng, 1).items()}
    model = replace(model, panel=frame(implied_data(model, start)))
    sampler = Unswept(model, start, rng)
    sampler.work.turn[NUMBER] = SETTLING
    shape = (model.panel.shape[1], PERIODS)
    absent = {
        "trend": np.full(shape, -2),
        "common_trend": np.full(shape, -2),
        "period_scale": np.full(shape, -1),
    }
    names = [*NAMES.split(), "error_log_volatility", "error_outlier_variance", *absent]
    places = tuple(np.ascontiguousarray((absent | sampler.places)[name]) for name in names)
    cells = np.arange(sampler.problem.data.size).reshape(sampler.problem.data.shape)
    cells = unpack(cells)[np.argsort(model.series_order)]
    pairs = tuple(map(np.ascontiguousarray, model.pairs))
    kept, fixed = (
        np.zeros((batch, len(sampler.memory) + 2)),
        (model.floor, model.priors.trend.weights),
    )
    kept[:, -1] = 1
    arguments = *sampler.arguments, sampler.memory, places, pairs, cells, fixed, kept
    compiled = compile_for(alternate, f"geweke-{sampler.variant}", *arguments)

    chain, prior = [], []
    for _ in range(BATCHES):
        compiled(*arguments)
        chain.append(moments(model, {name: kept[:, at] for name, at in sampler.places.items()}))
        prior.append(moments(model, draw_prior(model, rng, batch)))
    assert sampler.work.fault[0] < 0
    samples = ([list(row.values()) for row in side] for side in (chain, prior))
    t = np.abs(stats.ttest_ind(*samples, equal_var=False).statistic)
    limit = stats.t.isf(FALSE_ALARM / 2 / len(t), BATCHES - 1)
    return list(chain[0])[t.argmax()], float(t.max()), float(limit)
