"""What the blocks of the sampler read and write.

Series are `Packed` eight at a time, as are factors, and a block is written as for one series. Spare
lanes get no noise and stay at their neutral values. A series holds its loadings in slots. In each
pack a factor has one slot, and shares it only with factors that have none of its series there.
Random walks have a row for period 0, and autoregressions one for each pre-sample value.
"""

from typing import Any, NamedTuple

from numba import types
from numba.extending import typeof_impl

from comove.base.arrays import Array
from comove.models.kernels.jit import FixedType, kernel
from comove.models.kernels.views import Packed

# What a cell of the panel is. The pre-sample rows count as EARLY.
OBSERVED, EARLY, GAP, LATE = 0.0, 1.0, 2.0, 3.0
STENCIL = 4  # cells: two to shift a level within its span, and one for each difference
TERMS = 8  # in a product, before its log is taken so that it stays in the range of a double


class Orders(NamedTuple):
    """The only sizes that are compiled in. Each is a Fixed."""

    error_lags: int  # p
    factor_lags: int  # q


@typeof_impl.register(Orders)
def _type_of_orders(orders: Orders, context: Any) -> Any:
    """Compiled functions are linked by their types' names, so each pair needs its own.

    Otherwise a process that loads two from the cache can run one's code for the other.
    """
    kind = types.NamedTuple([FixedType(int(size)) for size in orders], Orders)
    kind.name = f"Orders{tuple(map(int, orders))}"
    return kind


class Switches(NamedTuple):
    """The optional parts of the model, and the optional moves of the sampler."""

    intercepts: bool
    drifting_loadings: bool
    stochastic_volatility: bool
    outliers: bool
    trends: bool
    loading_scales: bool
    floor: bool
    huge_shocks: bool  # to a factor, with no w or limit to keep them small. They pin its loadings.
    stretch_moves: bool
    volatility_shifts: bool


class InverseGamma(NamedTuple):
    """The paper's IG(ν, s²), a scaled inverse chi-square."""

    df: float  # ν
    squares: Packed  # ν s², shaped like the variance that it is the prior of


class Normal(NamedTuple):
    """Independent normal priors, shaped like what they are the priors of."""

    mean: Packed
    precision: Packed


class OutlierPrior(NamedTuple):
    """The beta prior on the probability of an outlier, and the chances of its sizes."""

    hits: float
    misses: float
    sizes: int  # 0 for normal errors
    chances: Array  # [size], from s² = 4 up


class ProcessPrior(NamedTuple):
    """The priors of a set of autoregressions: the factors, or the errors."""

    live: Packed  # [pack]: 0 in spare lanes
    ar: Normal
    damping: float  # the power of |Σ⁻¹| by which that prior is multiplied
    volatility_drift: InverseGamma
    tendency: Packed  # μ, the mean of a step in h, [pack]: 0, or drawn afresh in each sweep
    floor: Packed  # c², the least variance of an innovation, [pack]; 0 for factors
    outliers: OutlierPrior


class LoadingScalePrior(NamedTuple):
    """λ multiplies the priors of a factor's loadings. These are the priors at λ = 1."""

    upper_spread: Array  # of the two-piece normal prior on log λ, [factor]
    precision: Packed  # like `levels.precision`
    squares: Packed  # like `loading_drift.squares`


class PackedModel(NamedTuple):
    """The data, the restrictions and the priors."""

    has: Switches
    data: Packed  # y [pack, period]
    cells: Packed  # [pack, p + period]: EARLY, GAP, LATE, or OBSERVED (as tied cells count too)
    reach: Array  # [pack, 2]: the rows before which lie all EARLY cells, and all missing ones
    unobserved: Packed  # [pack, period]: 1 in the missing and the tied cells
    slower: Packed  # [pack]: 1 for a series with tied cells, seen only through slower values
    stencils: Packed  # [pack, period, cell]: the changes that keep those; see `models.bayes.ties`
    member: Packed  # [factor, pack]: 1 where the series loads on the factor
    span: Array  # [factor, 2]: the range of packs that holds the factor's members
    slot: Array  # [factor, pack]
    slots: Array  # [pack]: how many it uses
    together: int  # factors that are drawn in one block
    nested: Array  # [pair, 2]: a factor, and one whose members all belong to it
    free: Packed  # [pack, 1 + slot]: 1 where an intercept, then a loading, is estimated
    levels: Normal  # of the intercept and the loadings of period 0, shaped like `free`
    loading_drift: InverseGamma
    loading_scale: LoadingScalePrior
    error_variance: InverseGamma
    factor_prior: ProcessPrior
    error_prior: ProcessPrior
    tendency_variance: float  # of the normal prior on μ
    trend_precision: Packed  # 1 / the variance of a step in a series' own trend, [pack]
    trend_weights: Packed  # v, on the factors' common trends, [pack, slot]
    spells: Array  # the extraordinary periods; in the rest w is 1
    spell_variance: float  # in those, log w is the size of a normal variate with this variance
    flip_chance: float  # in a sweep, of a try at turning a factor's sign from some period on


class Process(NamedTuple):
    """A set of autoregressions with stochastic volatility (equations 6 to 8)."""

    values: Packed  # f or ε [pack, lags + period]
    ar: Packed  # φ [pack, lag]
    variance: Packed  # σ² [pack]; 1 for factors
    log_volatility: Packed  # h [pack, 1 + period]
    weight: Packed  # 1 / (exp(2h) + c² / σ²) / s², kept in step with them, [pack, 1 + period]
    volatility_drift: Packed  # σ_ζ² [pack]
    accepted: Packed  # [pack, 2]: running totals for the AR and the volatility proposals
    outlier_variance: Packed  # s² [pack, period]
    outlier_probability: Packed  # p [pack]


class State(NamedTuple):
    """All that one sweep hands to the next: the arrays of `Model.unknowns`.

    The errors always equal the data less their level, over w, less the factors' part.
    """

    intercept: Packed  # a [pack]
    loadings: Packed  # b [pack, 1 + period, slot]
    loading_drift: Packed  # σ_η² [pack, slot]
    factors: Process
    errors: Process
    trend: Packed  # τ, each series' own, [pack, 1 + period], from 0
    common_trend: Packed  # κ [pack of factors, 1 + period], from 0
    period_scale: Array  # w [period]
    loading_scale: Packed  # λ [pack of factors]


class Work(NamedTuple):
    """Space that a sweep fills before it reads."""

    error_precision: Packed  # [pack, p + period, p + 1], without the EARLY and LATE cells
    factor_precision: Packed  # [pack, q + period, q + 1]
    exposure: Packed  # [pack, slot, period]: the factor that each loading multiplies
    trend: Packed  # [pack, period]: a series' own trend and its part of the common ones
    lift: Packed  # [pack, 1 + period]: what the levels gain in a trade with a factor
    fault: Array  # the first block to go wrong, and the series or factor; -1 while none has
    sweeps: Array  # [1]: how many the chain has done
    band: Packed  # [row], carved to size; so are the next three
    vector: Packed
    noise: Packed
    spare: Packed
    scalars: Array  # [4, row]: the same four for systems that have no lanes


@kernel
def packs_of(model: PackedModel, factor: int) -> range:
    """The packs that hold a factor's members."""
    return range(model.span[factor, 0], model.span[factor, 1])


@kernel
def loadings_on(model: PackedModel, state: State, factor: int, pack: int) -> Array:
    """The paths in a factor's slot, [1 + period]. Only its members' lanes are its own."""
    return state.loadings[pack, :, model.slot[factor, pack]]
