"""Between a model's own order of series and the packs of lanes that the kernels work on."""

import math
from typing import Any

import numpy as np

from comove.base.arrays import Array
from comove.models.bayes import priors
from comove.models.bayes.kernels.factors import MOST_TOGETHER
from comove.models.bayes.kernels.loadings import DRIFT_STEPS
from comove.models.bayes.kernels.structures import (
    EARLY,
    GAP,
    LATE,
    OBSERVED,
    STENCIL,
    InverseGamma,
    LoadingScalePrior,
    Normal,
    Orders,
    OutlierPrior,
    PackedModel,
    Process,
    ProcessPrior,
    State,
    Switches,
    Work,
)
from comove.models.bayes.model import Model
from comove.models.bayes.spells import LOG_SIZE_VARIANCE
from comove.models.bayes.ties import stencils
from comove.models.kernels.jit import Fixed
from comove.models.kernels.lanes import WIDTH
from comove.models.structure import slots


def _packs(items: int) -> int:
    return math.ceil(items / WIDTH)


def pack(values: Array, spare: float = 0.0) -> Array:
    """[item, ...] as [pack, ..., lane]."""
    packs = _packs(len(values))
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


def make_orders(model: Model) -> Orders:
    return Orders(Fixed(model.settings.lags.idiosyncratic), Fixed(model.settings.lags.factor))


def slots_by_pack(model: Model) -> Array:
    """Where each factor's members hold their loadings on it, [factor, pack]."""
    member = model.membership.to_numpy(bool)[model.series_order]
    return np.column_stack([slots(member[at : at + WIDTH]) for at in range(0, len(member), WIDTH)])


def make_switches(model: Model) -> Switches:
    floor, errors = bool(model.floor.any()), model.settings.errors
    huge_shocks = errors == "outlier-robust" and not model.extraordinary
    return Switches(
        intercepts=model.settings.intercept,
        drifting_loadings=model.drifting,
        stochastic_volatility=model.stochastic,
        outliers=model.robust,
        trends=model.trending,
        loading_scales=model.scaled,
        floor=floor,
        huge_shocks=huge_shocks,
        stretch_moves=model.drifting and (huge_shocks or not model.stochastic),
        volatility_shifts=model.stochastic and (floor or errors == "own-outliers"),
    )


def flip_chance(model: Model) -> float:
    """The chance of trying a flip in a sweep. A try costs about as much as two draws of loadings.

    Flips matter most under constant volatility, where loadings near zero are the only way to fit a
    calm stretch. They also do where a common trend can leave the factor nothing to explain.
    """
    if not (model.drifting and model.membership.size):
        return 0.0
    if not model.stochastic:
        return 0.25
    return 0.125 if model.trending else 0.0


def classify_cells(seen: Array, lags: int) -> Array:
    """What each cell of [series, period] is, with the pre-sample rows in front."""
    seen = np.pad(seen, ((0, 0), (lags, 0)))
    begun, unfinished = seen.cumsum(axis=1) > 0, seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    return np.select([seen, ~begun, ~unfinished], [OBSERVED, EARLY, LATE], GAP)


def _extent(packed: Array) -> Array:
    """The range of columns in which some lane is set, [row, 2], of [row, column, lane]."""
    flags = packed.max(axis=2) > 0
    stop = (flags * np.arange(1, flags.shape[1] + 1)).max(axis=1)
    return np.column_stack([flags.argmax(axis=1), stop])


def pack_model(model: Model) -> PackedModel:
    order, prior, slot = model.series_order, model.priors, slots_by_pack(model)
    data, member = model.direct.to_numpy(float).T[order], model.membership.to_numpy(float)[order]
    cells = pack(classify_cells(model.seen[order], model.settings.lags.idiosyncratic))
    reach = [_extent(kind)[:, 1] for kind in (cells == EARLY, cells != OBSERVED)]
    packed_member = aligned_zeros(len(slot), len(cells), WIDTH)
    packed_member[...] = pack(member).transpose(1, 0, 2)
    used = slot.max(axis=0, initial=0) + 1
    in_slot = np.eye(used.max())[
        slot.T.repeat(WIDTH, axis=0)[: len(order)]
    ]  # [series, factor, slot]
    loads = np.einsum("ik,iks->is", member, in_slot)
    free = np.column_stack([np.full(len(order), model.settings.intercept), loads])

    def levels(intercept: Array, loading: Array) -> Array:
        return np.column_stack([intercept, *[loading] * loads.shape[1]])[order]

    def inverse_gamma(source: priors.InverseGamma, scale: Array) -> InverseGamma:
        return InverseGamma(float(source.df), pack(source.df * scale**2, 1.0))

    def process(floor: Array, ar: priors.DampedNormal, outliers: priors.Outliers) -> ProcessPrior:
        ones, drift = np.ones(len(floor)), prior.volatility_drift
        sizes = len(outliers.variances) if model.robust else 0
        return ProcessPrior(
            live=pack(ones),
            ar=Normal(pack(np.outer(ones, ar.mean)), pack(np.outer(ones, 1 / ar.variance), 1.0)),
            damping=float(ar.damping),
            volatility_drift=inverse_gamma(drift, drift.scale * ones),
            tendency=pack(0 * ones),
            floor=pack(floor**2),
            outliers=OutlierPrior(outliers.hits, outliers.misses, sizes, outliers.chances),
        )

    precision = pack(1 / levels(prior.intercept.variance, prior.loadings.variance), 1.0)
    steps = prior.loading_drift.scale[order, None] * np.ones_like(loads)
    drift = inverse_gamma(prior.loading_drift, steps)
    return PackedModel(
        has=make_switches(model),
        data=pack(np.where(np.isnan(data), 0.0, data)),
        cells=cells,
        reach=np.column_stack(reach),
        unobserved=pack(model.missing[order]),
        slower=pack(model.tied[order].sum(axis=1) > 0),
        stencils=pack(stencils(model)[order]),
        member=packed_member,
        span=_extent(packed_member),
        slot=slot,
        slots=used,
        together=len(slot) if 0 < len(slot) <= MOST_TOGETHER else 1,
        nested=model.nested,
        free=pack(free),
        levels=Normal(pack(free * levels(prior.intercept.mean, prior.loadings.mean)), precision),
        loading_drift=drift,
        loading_scale=LoadingScalePrior(prior.upper_spread, precision.copy(), drift.squares.copy()),
        error_variance=inverse_gamma(prior.error_variance, prior.error_variance.scale[order]),
        factor_prior=process(np.zeros(len(slot)), prior.factor_ar, prior.factor_outliers),
        error_prior=process(prior.floor[order], prior.error_ar, prior.outliers),
        tendency_variance=model.tendency**2,
        trend_precision=pack(prior.trend.own[order] ** -2, 1.0),
        trend_weights=pack(np.einsum("ik,iks->is", prior.trend.weights[order], in_slot)),
        spells=np.flatnonzero(prior.spells.periods),
        spell_variance=LOG_SIZE_VARIANCE,
        flip_chance=flip_chance(model),
    )


def make_work(packed: PackedModel, orders: Orders) -> Work:
    packs, periods, _ = packed.data.shape
    (p, q), slots, together = orders, packed.slots.max(), packed.together
    rows = periods + 2 * max(p, q, slots) + 2
    of_loadings, of_factors = slots * (slots * (p + 1) + 1), together * (together * (p + 1) + 1)
    widest = max(of_loadings, of_factors, q + 1, p + STENCIL)
    return Work(
        error_precision=aligned_zeros(packs, p + periods, p + 1, WIDTH),
        factor_precision=aligned_zeros(len(packed.factor_prior.live), q + periods, q + 1, WIDTH),
        exposure=aligned_zeros(packs, slots, periods, WIDTH),
        trend=aligned_zeros(packs, periods, WIDTH),
        lift=aligned_zeros(packs, 1 + periods, WIDTH),
        fault=np.full(2, -1),
        sweeps=np.zeros(1, int),
        band=aligned_zeros(max(rows * widest, packed.error_prior.outliers.sizes), WIDTH),
        vector=aligned_zeros(rows * max(slots, 4), WIDTH),
        noise=aligned_zeros(max(rows * slots, 2 * DRIFT_STEPS), WIDTH),
        spare=aligned_zeros(rows * together, WIDTH),
        scalars=aligned_zeros(4, rows * together * (together * max(p + 1, q) + 2)),
    )


def make_state(model: Model, packed: PackedModel) -> tuple[State, Array, dict[str, Array]]:
    """A state at neutral values, the one buffer behind its arrays, and each unknown's places in it.

    The places have the unknown's own axes, with the series in the model's order.
    """
    (periods, series), lags = model.panel.shape, model.settings.lags
    lengths = {"series": series, "loading": series, "factor": len(packed.slot), "period": periods}
    lengths |= {"factor_lag": lags.factor, "error_lag": lags.idiosyncratic, "proposal": 2}
    shapes = {}
    for name, unknown in model.unknowns.items():
        owner, *inner = unknown.axes
        rows = [unknown.rows_before + lengths[axis] for axis in inner]
        rows += [packed.slots.max()] if owner == "loading" else []
        shapes[name] = rows if owner == "panel" else [_packs(lengths[owner]), *rows, WIDTH]

    memory, used = aligned_zeros(sum(map(math.prod, shapes.values()))), 0
    arrays: dict[str, Any] = {}
    places = {}
    for name, unknown in model.unknowns.items():
        index = np.arange(used, used + math.prod(shapes[name])).reshape(shapes[name])
        arrays[name] = memory[used : used + index.size].reshape(index.shape)
        arrays[name][...], used = unknown.neutral, used + index.size
        own, before = (
            _in_model_order(model, packed.slot, index, unknown.axes[0]),
            unknown.rows_before,
        )
        places[name] = own[:, before:] if before else own
        if name in ("loadings", "factors", "errors"):
            places[f"initial_{name}"] = own[:, 0] if name == "loadings" else own[:, :before]
    places["missing_errors"] = places["errors"][model.missing]

    for kind in "factor", "error":
        parts = {field: arrays.pop(f"{kind}_{field}") for field in Process._fields[1:]}
        arrays[f"{kind}s"] = Process(values=arrays[f"{kind}s"], **parts)
    return State(**arrays), memory, places


def _in_model_order(model: Model, slot: Array, packed: Array, owner: str) -> Array:
    """An array of the state, with a first axis for each series, loading or factor, or the panel."""
    if owner == "panel":
        return packed[None]
    if owner == "factor":
        return unpack(packed)[: len(slot)]
    place, (series, factor) = np.argsort(model.series_order), model.pairs
    if owner == "series":
        return unpack(packed)[place]
    return unpack(packed)[place[series], ..., slot[factor, place[series] // WIDTH]]
