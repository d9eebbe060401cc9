"""The time of each block of a sweep, the floor that its random numbers set, and its vector code."""

import re
from functools import partial
from typing import Any

import numba

from comove.models.bayes.kernels import sweep as k
from comove.models.kernels.jit import OPTIONS
from shared import set_up, study_model, time_each, warmed_up

BLOCKS = [
    "precision matrices",
    "factors",
    "ridge moves",
    "loadings and their drift",
    "intercepts and loading levels",
    "missing and pre-sample errors",
    "AR coefficients and variances",
    "volatilities and their drift",
]


@numba.njit(**OPTIONS, _nrt=False)
def run(problem: Any, state: Any, work: Any, shape: Any, rng: Any, block: int, times: int) -> None:
    p, q, errors, factors = shape.error_lags, shape.factor_lags, state.errors, state.factors
    variance = problem.error_variance
    for _ in range(times):
        if block == 0:
            k.set_error_precision(problem, errors, work, p)
            k.set_factor_precision(factors, work, q)
        elif block == 1:
            k.draw_factors(problem, state, work, shape, rng)
            k.set_exposure(problem, state, work)
        elif block == 2:
            k.move_along_ridges(problem, state, work, shape, rng, False)
        elif block == 6:
            k.draw_ar(problem.factors, factors, work, rng, 0, q)
        elif block == 7:
            k.draw_volatility(problem.factors, factors, work, rng, 0, q, None)
        for pack in range(len(problem.data)):
            if block == 3:
                k.draw_loadings(problem, state, work, shape, rng, pack)
                k.draw_loading_drift(problem, state, work, rng, pack)
            elif block == 4:
                k.draw_levels(problem, state, work, shape, rng, pack)
            elif block == 5:
                k.reset_errors(problem, state, work, shape, pack)
                k.draw_missing(problem, state, work, rng, pack, p)
            elif block == 6:
                k.draw_ar(problem.errors, errors, work, rng, pack, p)
                k.draw_variances(None, problem, state, work, rng, pack, p)
            elif block == 7:
                k.draw_volatility(problem.errors, errors, work, rng, pack, p, None)
                k.trade_level(variance, problem.errors, errors, work, rng, pack, p)


@numba.njit
def normals(rng: Any, count: int, times: int) -> float:
    total = 0.0
    for _ in range(count * times):
        total += rng.standard_normal()
    return total


def main() -> None:
    model = study_model("great-moderation", set_up(__doc__).mirror)
    sampler = warmed_up(model)
    count = sum(sampler.places[name].size for name in sampler.model.dimensions)
    tasks = {name: partial(run, *warmed_up(model).arguments, i) for i, name in enumerate(BLOCKS)}
    floor = {f"floor: {count} normals alone": partial(normals, sampler.rng, count)}
    times = time_each({**tasks, "whole sweep": sampler.advance, **floor})
    for name, seconds in times.items():
        print(f"{name:32}{1e6 * seconds:7.1f} µs{seconds / times['whole sweep']:7.0%}")
    code = run.inspect_asm(run.signatures[0])
    if found := re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", code):
        print(f"\narithmetic instructions: {found.count('p')} vector, {found.count('s')} scalar")


if __name__ == "__main__":
    main()
