"""μ, the mean of a step in a log volatility. Each factor has its own, and the errors share one.

Without it, each series would pay for a change that they all share, and every path would level off
at both ends of the sample. μ is drawn from where the walks end, so it need not be kept.
"""

import math

from numpy.random import Generator

from comove.models.bayes.kernels.structures import Problem, State
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, total
from comove.models.kernels.views import lanes


@kernel
def draw_tendencies(problem: Problem, state: State, rng: Generator) -> None:
    periods, prior = problem.data.shape[1], 1.0 / problem.extras.tendency_variance
    for factor in range(len(problem.slot)):
        pack, lane = factor // WIDTH, factor % WIDTH
        stiffness = 1.0 / state.factors.volatility_drift[pack, lane]
        pull = stiffness * state.factors.log_volatility[pack, periods, lane]
        problem.factors.tendency[pack, lane] = draw_normal(pull, prior + periods * stiffness, rng)

    live, pull, precision = lanes(problem.errors.live), 0.0, prior
    for pack in range(len(live)):
        weights = live[pack] / lanes(state.errors.volatility_drift)[pack]
        pull += total(weights * lanes(state.errors.log_volatility)[pack, periods])
        precision += periods * total(weights)
    shared = draw_normal(pull, precision, rng)
    for pack in range(len(live)):
        lanes(problem.errors.tendency)[pack] = shared * live[pack]


@kernel
def draw_normal(pull: float, precision: float, rng: Generator) -> float:
    return pull / precision + rng.standard_normal() / math.sqrt(precision)
