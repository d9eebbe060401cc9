"""Noting the first value that is not finite, so that the chain can stop and name it."""

import math

from comove.base.arrays import Array
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, lane, total

# Each block's name, and whether it works on a series or a factor.
BLOCKS = (
    ("error precision", "series"),
    ("factor precision", "factor"),
    ("factors", "series"),
    ("factors", "factor"),
    ("loadings", "series"),
    ("intercept and loading levels", "series"),
    ("loading drift", "series"),
    ("missing cells", "series"),
    ("error autoregression", "series"),
    ("factor autoregression", "factor"),
    ("error variance", "series"),
    ("error volatility", "series"),
    ("factor volatility", "factor"),
    ("trend", "series"),
    ("common trend", "factor"),
)
(
    ERROR_PRECISION,
    FACTOR_PRECISION,
    FACTOR_EVIDENCE,
    FACTORS,
    LOADINGS,
    LEVELS,
    LOADING_DRIFT,
    MISSING,
    ERROR_AR,
    FACTOR_AR,
    ERROR_VARIANCE,
    ERROR_VOLATILITY,
    FACTOR_VOLATILITY,
    TRENDS,
    COMMON_TREND,
) = range(len(BLOCKS))


@kernel
def watch_one(fault: Array, block: int, index: int, value: float) -> None:
    """Note a fault if the value is not finite."""
    if fault[0] < 0 and not math.isfinite(value):
        fault[0], fault[1] = block, index


@kernel
def watch(fault: Array, block: int, pack: int, value: Lanes) -> None:
    """Note a fault if any lane is not finite."""
    if not math.isfinite(total(value)):
        for index in range(WIDTH):
            watch_one(fault, block, pack * WIDTH + index, lane(value, index))
