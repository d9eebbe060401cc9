"""Between a model's own order of series and the packs of lanes that the kernels work on."""

import ctypes
import math
from typing import Any

import numpy as np

from comove.base.arrays import Array
from comove.models.bayes import priors
from comove.models.bayes.kernels.drifts import STEPS
from comove.models.bayes.kernels.structures import (
    EARLY,
    GAP,
    LATE,
    OBSERVED,
    STENCIL,
    Extras,
    InverseGamma,
    Law,
    LoadingScales,
    Normal,
    Outliers,
    Problem,
    Process,
    Scales,
    Shape,
    State,
    Ties,
    Trends,
    Work,
)
from comove.models.bayes.model import Model
from comove.models.bayes.spells import LOG_SIZE_VARIANCE
from comove.models.bayes.ties import stencils
from comove.models.kernels.board import new_board
from comove.models.kernels.fixed import Fixed
from comove.models.kernels.lanes import WIDTH

# A joint draw costs the cube of the number of factors, so more than these are drawn one by one.
MOST_FACTORS_TOGETHER = 3
SFC64_WORDS = 4


def pack(values: Array, spare: float = 0.0) -> Array:
    """[item, ...] as [pack, ..., lane]."""
    packs = math.ceil(len(values) / WIDTH)
    padded = np.full((packs * WIDTH, *values.shape[1:]), spare)
    padded[: len(values)] = values
    packed = aligned_zeros(packs, *values.shape[1:], WIDTH)
    packed[...] = np.moveaxis(padded.reshape(packs, WIDTH, *values.shape[1:]), 1, -1)
    return packed


def unpack(packed: Array) -> Array:
    """[pack, ..., lane] as [item, ...], spare lanes included."""
    return np.moveaxis(packed, -1, 1).reshape(len(packed) * WIDTH, *packed.shape[1:-1])


def aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no load of a pack straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + WIDTH)
    start = -(buffer.ctypes.data // buffer.itemsize) % WIDTH
    return buffer[start : start + size].reshape(shape)


def make_shape(model: Model) -> Shape:
    p, q = model.settings.lags.idiosyncratic, model.settings.lags.factor
    slots, factors = model.slot.max(initial=0) + 1, model.membership.shape[1]
    together = factors if 0 < factors <= MOST_FACTORS_TOGETHER else 1
    loading_width = max(slots * (p + 1) - 1, slots)
    factor_width = max(together * (p + 1) - 1, together * q)
    return Shape(*map(Fixed, (p, q, slots, together, loading_width, factor_width)))


def classify_cells(seen: Array, lags: int) -> Array:
    """What each cell of [series, period] is, with the pre-sample rows in front."""
    seen = np.pad(seen, ((0, 0), (lags, 0)))
    begun, unfinished = seen.cumsum(axis=1) > 0, seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    return np.select([seen, ~begun, ~unfinished], [OBSERVED, EARLY, LATE], GAP)


def _extent(packed: Array) -> Array:
    """For [row, column, lane], the range of columns in which some lane is set, [row, 2]."""
    flags = packed.max(axis=2) > 0
    stop = (flags * np.arange(1, flags.shape[1] + 1)).max(axis=1)
    return np.column_stack([flags.argmax(axis=1), stop])


def flip_chance(model: Model) -> float:
    """A try costs about as much as drawing the loadings twice.

    Flips matter most under constant volatility, where loadings near zero are the only way to fit a
    calm stretch. They also do where a common trend can leave the factor nothing to explain.
    """
    if not (model.drifting and len(model.slot)):
        return 0.0
    if not model.stochastic:
        return 0.25
    return 0.125 if model.trending else 0.0


def make_problem(model: Model) -> Problem:
    order, prior, slot = model.series_order, model.priors, model.slot
    data, member = model.direct.to_numpy(float).T[order], model.membership.to_numpy(float)[order]
    cells = pack(classify_cells(model.seen[order], model.settings.lags.idiosyncratic))
    reach = [_extent(kind)[:, 1] for kind in (cells == EARLY, cells != OBSERVED)]
    packed_member = aligned_zeros(len(slot), len(cells), WIDTH)
    packed_member[...] = pack(member).transpose(1, 0, 2)
    loads = member @ np.eye(slot.max(initial=0) + 1)[slot]
    free = np.column_stack([np.full(len(order), model.settings.intercept), loads])

    def levels(intercept: Array, loading: Array) -> Array:
        return np.column_stack([intercept, *[loading] * loads.shape[1]])[order]

    def inverse_gamma(source: priors.InverseGamma, scale: Array) -> InverseGamma:
        return InverseGamma(float(source.df), pack(source.df * scale**2, 1.0))

    def law(count: int, ar: priors.DampedNormal, outliers: priors.Outliers) -> Law:
        sizes = len(outliers.variances) if model.robust else 0
        ones = np.ones((count, 1))
        return Law(
            pack(ones[:, 0]),
            Normal(pack(ones * ar.mean), pack(ones / ar.variance, 1.0)),
            float(ar.damping),
            inverse_gamma(prior.volatility_drift, prior.volatility_drift.scale * ones[:, 0]),
            pack(np.zeros(count)),
            Outliers(outliers.hits, outliers.misses, sizes, outliers.chances),
        )

    drift = prior.loading_drift.scale[order, None] * np.ones_like(loads)
    problem = Problem(
        data=pack(np.where(np.isnan(data), 0.0, data)),
        cells=cells,
        reach=np.column_stack(reach),
        member=packed_member,
        span=_extent(packed_member),
        slot=slot,
        nested=model.nested,
        free=pack(free),
        levels=Normal(
            pack(free * levels(prior.intercept.mean, prior.loadings.mean)),
            pack(1 / levels(prior.intercept.variance, prior.loadings.variance), 1.0),
        ),
        loading_drift=inverse_gamma(prior.loading_drift, drift),
        error_variance=inverse_gamma(prior.error_variance, prior.error_variance.scale[order]),
        factors=law(len(slot), prior.factor_ar, prior.factor_outliers),
        errors=law(len(order), prior.error_ar, prior.outliers),
        drifting=model.drifting,
        stochastic=model.stochastic,
        intercepts=model.settings.intercept,
        flip_chance=flip_chance(model),
        extras=None,
        floor=pack(prior.floor[order] ** 2) if model.extended else None,
    )
    return problem._replace(extras=make_extras(model, problem)) if model.extended else problem


def make_extras(model: Model, problem: Problem) -> Extras:
    order, prior = model.series_order, model.priors
    weights = prior.trend.weights[order] @ np.eye(problem.slot.max(initial=0) + 1)[problem.slot]
    stride = 2.4 / math.sqrt(model.panel.shape[1])
    return Extras(
        Trends(model.trending, pack(prior.trend.own[order] ** -2, 1.0), pack(weights)),
        Scales(np.flatnonzero(prior.spells.periods), LOG_SIZE_VARIANCE, stride),
        LoadingScales(
            prior.upper_spread if model.scaled else np.empty(0),
            problem.levels.precision.copy(),
            problem.loading_drift.squares.copy(),
        ),
        model.tendency**2,
        Ties(
            pack(model.tied[order].sum(axis=1) > 0),
            pack(model.missing[order]),
            pack(stencils(model)[order]),
        ),
    )


def make_work(problem: Problem, shape: Shape) -> Work:
    packs, periods, _ = problem.data.shape
    p, q = shape.error_lags, shape.factor_lags
    return Work(
        error_precision=aligned_zeros(packs, p + periods, p + 1, WIDTH),
        factor_precision=aligned_zeros(len(problem.factors.live), q + periods, q + 1, WIDTH),
        exposure=aligned_zeros(packs, shape.slots, periods, WIDTH),
        trend=aligned_zeros(packs if problem.extras else 0, periods, WIDTH),
        fault=np.full(2, -1),
        turn=np.zeros(2, int),
        board=new_board(),
        seeds=np.zeros((packs, SFC64_WORDS), np.uint64),
        **thread_space(problem, shape),
    )


def thread_space(problem: Problem, shape: Shape) -> dict[str, Any]:
    p, q, slots, together, loading_width, factor_width = shape
    rows = problem.data.shape[1] + 2 * max(p, q, slots) + 2
    widest = max(
        slots * (loading_width + 1), together * (together * (p + 1) + 1), q + 1, p + STENCIL
    )
    bits = np.random.SFC64()
    words = (ctypes.c_uint64 * SFC64_WORDS).from_address(bits.ctypes.state_address)
    return {
        "band": aligned_zeros(max(rows * widest, problem.errors.outliers.sizes), WIDTH),
        "vector": aligned_zeros(rows * max(slots, 4), WIDTH),
        "noise": aligned_zeros(max(rows * slots, 2 * STEPS), WIDTH),
        "spare": aligned_zeros(rows * together, WIDTH),
        "scalars": aligned_zeros(4, rows * together * (factor_width + 2)),
        "rng": np.random.Generator(bits),
        "stream": np.ctypeslib.as_array(words),
    }


def make_state(problem: Problem, shape: Shape) -> tuple[State, Array]:
    """A state at neutral values, and the one buffer that all its arrays are views of."""
    packs, periods, _ = problem.data.shape
    factor_packs, extras = len(problem.factors.live), int(problem.extras is not None)

    def process(count: int, lags: int) -> Process:
        return Process(
            values=np.zeros((count, lags + periods, WIDTH)),
            ar=np.zeros((count, lags, WIDTH)),
            variance=np.ones((count, WIDTH)),
            log_volatility=np.zeros((count, 1 + periods, WIDTH)),
            weight=np.ones((count, 1 + periods, WIDTH)),
            volatility_drift=np.ones((count, WIDTH)),
            accepted=np.zeros((count, 2, WIDTH)),
            outlier_variance=np.ones((count, periods, WIDTH)),
            outlier_probability=np.zeros((count, WIDTH)),
        )

    neutral = State(
        intercept=np.zeros((packs, WIDTH)),
        loadings=np.zeros((packs, 1 + periods, shape.slots, WIDTH)),
        loading_drift=np.ones((packs, shape.slots, WIDTH)),
        factors=process(factor_packs, shape.factor_lags),
        errors=process(packs, shape.error_lags),
        own_trend=np.zeros((extras * packs, 1 + periods, WIDTH)),
        common_trend=np.zeros((extras * factor_packs, 1 + periods, WIDTH)),
        loading_scale=np.ones((extras * factor_packs, WIDTH)),
        period_scale=np.ones(extras * periods),
    )
    return in_one_buffer(neutral)


def in_one_buffer(state: State) -> tuple[State, Array]:
    """A copy whose arrays lie one after another, so that a draw or a checkpoint is one array."""
    arrays = [own for part in state for own in (part if isinstance(part, Process) else [part])]
    memory, used = aligned_zeros(sum(own.size for own in arrays)), 0

    def moved(part: Any) -> Any:
        nonlocal used
        if isinstance(part, tuple):
            return type(part)(*map(moved, part))
        view, used = memory[used : used + part.size].reshape(part.shape), used + part.size
        view[...] = part
        return view

    return moved(state), memory


def find_places(model: Model, problem: Problem, shape: Shape) -> dict[str, Array]:
    """Where in a state's buffer each value lies, by name, in the model's order of series."""
    state, memory = make_state(problem, shape)
    memory[:] = np.arange(len(memory))
    position, (series, factor) = np.argsort(model.series_order), model.pairs
    loadings = unpack(state.loadings)[position[series], :, problem.slot[factor]]
    places = {
        "intercept": unpack(state.intercept)[position],
        "initial_loadings": loadings[:, 0],
        "loadings": loadings[:, 1:],
        "loading_drift": unpack(state.loading_drift)[position[series], problem.slot[factor]],
    }
    for kind, process, items, lags in (
        ("factor", state.factors, np.arange(len(problem.slot)), shape.factor_lags),
        ("error", state.errors, position, shape.error_lags),
    ):
        own = Process(*(unpack(array)[items] for array in process))
        places |= {
            f"initial_{kind}s": own.values[:, :lags],
            f"{kind}s": own.values[:, lags:],
            f"{kind}_ar": own.ar,
            f"{kind}_variance": own.variance,
            f"{kind}_log_volatility": own.log_volatility[:, 1:],
            f"{kind}_volatility_drift": own.volatility_drift,
            f"{kind}_accepted": own.accepted,
            f"{kind}_outlier_variance": own.outlier_variance,
            f"{kind}_outlier_probability": own.outlier_probability,
        }
    if problem.extras:
        count = len(problem.slot)
        places |= {
            "trend": unpack(state.own_trend)[position, 1:],
            "common_trend": unpack(state.common_trend)[:count, 1:],
            "loading_scale": unpack(state.loading_scale)[:count],
            "period_scale": state.period_scale[None],
        }
    places["missing_errors"] = places["errors"][model.missing]
    return {name: place.astype(np.intp) for name, place in places.items()}
