"""Geweke's (2004) joint-distribution test of the compiled sweep.

Sweeping, and simulating new data from the result, in turn, leaves the prior unchanged if the sweep
is right. So the moments of that chain must equal those of independent draws from the prior.
COMOVE_GEWEKE_SWEEPS sets the length.
"""

import os
from collections import namedtuple
from dataclasses import replace

import numba
import numpy as np
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic
from scipy import stats

from comove.models.bayes.kernels.control import PLAIN_SWEEPS
from comove.models.bayes.model import Model
from comove.models.bayes.packing import unpack
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.simulate import draw_prior, implied_data
from comove.models.structure import with_factors
from simulated import PROPER_PRIORS, frame, give_trends, make_model, ragged, slowed

SWEEPS = int(os.environ.get("COMOVE_GEWEKE_SWEEPS", 500_000))
THIN = 5  # so that every place in the blocks' cycle of four is seen
PERIODS = 7
BATCHES = 100  # their means are near enough independent, which allows for the autocorrelation
FALSE_ALARM = 0.001  # for one model, over all its moments
Places = namedtuple(
    "Places",
    "intercept loadings factors initial_errors errors error_ar error_variance error_log_volatility "
    "error_outlier_variance trend common_trend period_scale",
)
LOOPS = {}  # by lag orders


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


@numba.njit
def simulate(rng, memory, at, data, cells, pairs, floor, weights):
    """Draw all errors afresh, with the data that they imply."""
    for i in range(len(at.errors)):
        for t in range(PERIODS):
            growth = np.exp(2 * memory[at.error_log_volatility[i, t]])
            size = memory[at.error_variance[i]] * growth + floor[i] ** 2
            error = np.sqrt(memory[at.error_outlier_variance[i, t]] * size) * rng.standard_normal()
            for lag in range(1, at.error_ar.shape[1] + 1):
                place = at.errors[i, t - lag] if lag <= t else at.initial_errors[i, t - lag]
                error += memory[at.error_ar[i, lag - 1]] * memory[place]
            memory[at.errors[i, t]] = error
            level = memory[at.intercept[i]] + memory[at.trend[i, t]]
            data[cells[i, t]] = level + memory[at.period_scale[0, t]] * error
    for pair in range(len(at.loadings)):
        i, k = pairs[0, pair], pairs[1, pair]
        for t in range(PERIODS):
            part = memory[at.loadings[pair, t]] * memory[at.factors[k, t]]
            trend = weights[i, k] * memory[at.common_trend[k, t]]
            data[cells[i, t]] += memory[at.period_scale[0, t]] * part + trend


def make_loop(compiled):
    """Sweep and simulate in turn. This calls the sampler's own machine code, and copies none."""

    @intrinsic
    def run_sweeps(typing, arguments):
        def generate(context, builder, signature, values):
            given = unpack_tuple(builder, values[0])
            return context.call_internal(builder, compiled.fndesc, compiled.signature, given)

        assert tuple(arguments) == compiled.signature.args
        return numba.int64(arguments), generate

    @numba.njit
    def alternate(arguments, thin, memory, everything, kept, given):
        for step in range(THIN * len(kept)):
            row = step // THIN
            run_sweeps((*arguments, thin, memory, everything, kept[row : row + 1]))
            simulate(*given)

    return alternate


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


def largest_discrepancy(model, seed=1, longer=1):
    """The moment that differs most, its t statistic, and the limit for a sampler that is right."""
    rng, batch = np.random.default_rng(seed), longer * SWEEPS // (THIN * BATCHES)
    start = {name: value[0] for name, value in draw_prior(model, rng, 1).items()}
    model = replace(model, panel=frame(implied_data(model, start)))
    sampler = Sampler(model, start, rng)
    sampler.work.sweeps[0] = PLAIN_SWEEPS
    memory, data = sampler.memory, sampler.packed.data
    at = Places(*(np.ascontiguousarray(sampler.places[name]) for name in Places._fields))
    cells = unpack(np.arange(data.size).reshape(data.shape))[np.argsort(model.series_order)]
    fixed = np.array(model.pairs), model.floor, np.ascontiguousarray(model.priors.trend.weights)
    given, kept = (rng, memory, at, data.reshape(-1), cells, *fixed), np.zeros((batch, len(memory)))
    arguments = sampler.arguments, 1, memory, np.arange(len(memory)), kept, given
    loop = LOOPS.setdefault(sampler.orders, make_loop(sampler.compiled))
    alternate = loop.compile(tuple(map(numba.typeof, arguments)))

    chain, prior = [], []
    for _ in range(BATCHES):
        alternate(*arguments)
        chain.append(moments(model, {name: kept[:, own] for name, own in sampler.places.items()}))
        prior.append(moments(model, draw_prior(model, rng, batch)))
    assert sampler.work.fault[0] < 0
    samples = ([list(row.values()) for row in side] for side in (chain, prior))
    t = np.abs(stats.ttest_ind(*samples, equal_var=False).statistic)
    limit = stats.t.isf(FALSE_ALARM / 2 / len(t), BATCHES - 1)
    return list(chain[0])[t.argmax()], float(t.max()), float(limit)
