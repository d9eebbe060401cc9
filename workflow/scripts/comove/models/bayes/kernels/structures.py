"""What the kernels read and write.

Series are packed eight at a time, as are factors: series i is lane i % 8 of pack i // 8. Spare
lanes get no noise and stay at their neutral values. A series holds its loadings in slots; each
factor has one slot, and shares it only with factors that have no series in common with it.
Random walks have a row for period 0, and autoregressions one for each pre-sample value.
"""

from typing import Any, NamedTuple

from numba import types
from numba.extending import typeof_impl
from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.kernels.fixed import FixedType

# What a cell of the panel is. The pre-sample rows count as EARLY.
OBSERVED, EARLY, GAP, LATE = 0.0, 1.0, 2.0, 3.0
STENCIL = 4  # cells: two to shift a level within its span, and one for each difference


class Shape(NamedTuple):
    """The sizes that are compiled in. Each is a Fixed."""

    error_lags: int  # p
    factor_lags: int  # q
    slots: int
    together: int  # factors drawn in one block
    loading_width: int  # bandwidth of a series' loading paths
    factor_width: int  # bandwidth of a block of factors


@typeof_impl.register(Shape)
def _type_of_shape(shape: Shape, context: Any) -> Any:
    """Compiled functions are linked by their types' names, so each shape needs its own.

    Otherwise a process that loads two shapes from the cache can run one's code for the other.
    """
    kind = types.NamedTuple([FixedType(int(size)) for size in shape], Shape)
    kind.name = f"Shape{tuple(map(int, shape))}"
    return kind


class InverseGamma(NamedTuple):
    """The paper's IG(ν, s²), a scaled inverse chi-square."""

    df: float  # ν
    squares: Array  # ν s², shaped like the variance that it is the prior of


class Normal(NamedTuple):
    """Independent normal priors, shaped like what they are the priors of."""

    mean: Array
    precision: Array


class Outliers(NamedTuple):
    """The beta prior on the probability of an outlier, and the chances of its sizes."""

    hits: float
    misses: float
    sizes: int  # 0 for normal errors
    chances: Array  # [size], from s² = 4 up


class Law(NamedTuple):
    """The fixed part of a set of autoregressions: the factors, or the errors."""

    live: Array  # [pack, lane]: 0 in spare lanes
    ar: Normal
    damping: float  # the power of |Σ⁻¹| by which that prior is multiplied
    volatility_drift: InverseGamma
    tendency: Array  # μ, the mean of a step in h, [pack, lane]: 0, or drawn afresh in each sweep
    outliers: Outliers


class Trends(NamedTuple):
    """The priors of the drifting levels."""

    drifting: bool
    stiffness: Array  # 1 / the variance of a step in a series' own trend, [pack, lane]
    weights: Array  # v, on the factors' common trends, [pack, slot, lane]


class Scales(NamedTuple):
    """Of w, the scale of a period."""

    periods: Array  # those of the spells; in the rest w is 1
    log_variance: float  # log w is the size of a normal variate with this variance
    stride: float


class LoadingScales(NamedTuple):
    """λ multiplies the priors of a factor's loadings. These are the priors at λ = 1."""

    upper_spread: Array  # of the two-piece normal prior on log λ, [factor]; empty if λ is always 1
    precision: Array  # like `levels.precision`
    squares: Array  # like `loading_drift.squares`


class Ties(NamedTuple):
    """Of the cells that are seen only through slower values. Those count as OBSERVED."""

    slower: Array  # [pack, lane]: 1 for a series that has any
    unknown: Array  # [pack, period, lane]: 1 in them, and in the missing cells
    stencils: Array  # [pack, period, cell, lane]: see `models.bayes.ties`


class Extras(NamedTuple):
    """The blocks that the 2008 paper's model lacks."""

    trends: Trends
    scales: Scales
    loading_scales: LoadingScales
    tendency_variance: float  # of the normal prior on μ
    ties: Ties


class Problem(NamedTuple):
    """Data, restrictions and priors."""

    data: Array  # y [pack, period, lane]
    cells: Array  # [pack, p + period, lane]: OBSERVED, EARLY, GAP or LATE
    reach: Array  # [pack, 2]: the rows before which lie all EARLY cells, and all missing ones
    member: Array  # [factor, pack, lane]: 1 where the series loads on the factor
    span: Array  # [factor, 2]: the range of packs that holds the factor's members
    slot: Array  # [factor]
    nested: Array  # [pair, 2]: a factor, and one whose members all belong to it
    free: Array  # [pack, 1 + slot, lane]: 1 where an intercept, then a loading, is estimated
    levels: Normal  # of the intercept and the loadings of period 0, shaped like `free`
    loading_drift: InverseGamma
    error_variance: InverseGamma
    factors: Law
    errors: Law
    drifting: bool
    stochastic: bool
    intercepts: bool
    flip_chance: float  # in a sweep, of a try at turning a factor's sign from some period on
    extras: Any  # Extras; or None, and then their kernels are not even compiled
    floor: Any  # c², the least variance of an error's innovation, [pack, lane]; None with no Extras


class Process(NamedTuple):
    """A set of autoregressions with stochastic volatility (equations 6 to 8)."""

    values: Array  # f or ε [pack, lags + period, lane]
    ar: Array  # φ [pack, lag, lane]
    variance: Array  # σ² [pack, lane]; 1 for factors
    log_volatility: Array  # h [pack, 1 + period, lane]
    weight: Array  # 1 / (exp(2h) + c² / σ²) / s², kept in step with them
    volatility_drift: Array  # σ_ζ² [pack, lane]
    accepted: Array  # [pack, 2, lane]: running totals for the AR and the volatility proposals
    outlier_variance: Array  # s² [pack, period, lane]
    outlier_probability: Array  # p [pack, lane]


class State(NamedTuple):
    """All that one sweep hands to the next.

    The errors always equal the data less their level, over w, less the factors' part. The last four
    arrays are empty in a model without Extras.
    """

    intercept: Array  # a [pack, lane]
    loadings: Array  # b [pack, 1 + period, slot, lane]
    loading_drift: Array  # σ_η² [pack, slot, lane]
    factors: Process
    errors: Process
    own_trend: Array  # [pack, 1 + period, lane], from 0
    common_trend: Array  # κ [pack of factors, 1 + period, lane], from 0
    loading_scale: Array  # λ [pack of factors, lane]
    period_scale: Array  # w [period]


class Work(NamedTuple):
    """Space that a sweep fills before it reads. From `band` on, each thread has its own."""

    error_precision: Array  # [pack, p + period, p + 1, lane], without the EARLY and LATE cells
    factor_precision: Array  # [pack, q + period, q + 1, lane]
    exposure: Array  # [pack, slot, period, lane]: the factor that each loading multiplies
    trend: Array  # [pack, period, lane]: a series' own trend and its part of the common ones
    fault: Array  # the first block to go wrong, and the series or factor; -1 while none has
    turn: Array  # the sweep's number in its chain, and the stage that the packs are at
    board: Array  # on which the packs are shared out
    seeds: Array  # [pack, word]: the state of SFC64 from which each takes that stage
    band: Array  # [row, lane], carved to size; so are the next three
    vector: Array
    noise: Array
    spare: Array
    scalars: Array  # [4, row]: the same four for systems that have no lanes
    rng: Generator  # for the pack in hand
    stream: Array  # a view of its state
