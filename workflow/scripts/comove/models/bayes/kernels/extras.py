"""The places in a sweep where the Extras come in. With None for them, each is empty."""

from typing import Any

from numpy.random import Generator

from comove.models.bayes.kernels.autoregression import draw_error_variance
from comove.models.bayes.kernels.bends import bend_volatility
from comove.models.bayes.kernels.factors import set_exposure
from comove.models.bayes.kernels.floors import draw_floored_variance
from comove.models.bayes.kernels.loading_scales import (
    draw_loading_scale,
    set_loading_priors,
    trade_scale,
)
from comove.models.bayes.kernels.outliers import draw_outliers
from comove.models.bayes.kernels.period_scales import TRIES, draw_period_scale
from comove.models.bayes.kernels.precision import set_factor_precision
from comove.models.bayes.kernels.refits import refit_loading
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.tendencies import draw_tendencies
from comove.models.bayes.kernels.ties import draw_tied, step_tied_dynamics
from comove.models.bayes.kernels.trends import (
    draw_common_trend,
    draw_own_trends,
    set_trends,
    trade_trends,
)
from comove.models.bayes.kernels.turns import due
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import total
from comove.models.kernels.views import lanes


@kernel
def set_tendencies(extras: Any, problem: Problem, state: State, rng: Generator) -> None:
    if extras is not None:  # noqa: SIM102 (the compiler drops only a branch on None alone)
        if extras.tendency_variance:
            draw_tendencies(problem, state, rng)


@kernel
def draw_scales_of_loadings(
    extras: Any, problem: Problem, state: State, work: Work, shape: Shape, rng: Generator
) -> bool:
    """Returns whether there are any."""
    if extras is None:
        return False
    if not len(extras.loading_scales.upper_spread):
        return False
    for factor in range(len(problem.slot)):
        set_loading_priors(problem, state, factor)
        if due(work, 2, 0):
            trade_scale(problem, state, work, rng, factor, shape.factor_lags)
        if due(work, 2, 1):
            draw_loading_scale(problem, state, work, shape, rng, factor)
    if due(work, 2, 0):
        set_factor_precision(state.factors, work, shape.factor_lags)
    return True


@kernel
def draw_common_trends(
    extras: Any, problem: Problem, state: State, work: Work, shape: Shape, rng: Generator
) -> None:
    if extras is not None:
        for factor in range(len(problem.slot) if extras.trends.drifting else 0):
            if trade_trends(problem, state, work, rng, factor):
                draw_common_trend(problem, state, work, shape, rng, factor)


@kernel
def draw_trends(
    extras: Any, problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    if extras is not None:  # noqa: SIM102
        if extras.trends.drifting:
            draw_own_trends(problem, state, work, shape, rng, pack)
            set_trends(problem, state, work, pack)


@kernel
def draw_ties(
    extras: Any, problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    if extras is not None:  # noqa: SIM102
        if total(lanes(extras.ties.slower)[pack]):
            step_tied_dynamics(problem, state, work, shape, rng, pack)
            draw_tied(problem, state, work, shape, rng, pack)


@kernel
def draw_variances(
    extras: Any, problem: Problem, state: State, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    if extras is None:
        draw_error_variance(
            problem.error_variance, problem.errors, state.errors, work, rng, pack, lags
        )
    else:
        draw_floored_variance(problem, state.errors, work, rng, pack, lags)


@kernel
def draw_period_scales(
    extras: Any, problem: Problem, state: State, work: Work, shape: Shape, rng: Generator
) -> None:
    """This integrates out the outliers, so those of the errors must be drawn next."""
    if extras is not None:
        for index in range(len(extras.scales.periods)):
            for _ in range(TRIES):
                draw_period_scale(problem, state, work, shape, rng, extras.scales.periods[index])
        for pack in range(len(state.factors.values) if problem.factors.outliers.sizes else 0):
            draw_outliers(problem.factors, state.factors, work, rng, pack, shape.factor_lags)


@kernel
def prepare_outliers(
    extras: Any, problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    """A move with the outliers integrated out. w keeps a factor too small to need a refit."""
    if extras is None:
        if problem.errors.outliers.sizes:
            set_exposure(problem, state, work, pack)
            refit_loading(problem, state, work, shape, rng, pack)
    elif problem.stochastic:
        bend_volatility(problem, state.errors, work, rng, pack, shape.error_lags)
