"""Which sweeps draw the blocks that mix fast, and how far the others overshoot.

A chain's first sweeps draw every block, and plainly, since they may start far from the posterior.
"""

from comove.models.bayes.kernels.structures import Work
from comove.models.kernels.jit import kernel

SETTLING = 100  # sweeps
OVERRELAXATION = 0.8
NUMBER, STAGE = range(2)  # the places in `work.turn`


@kernel
def due(work: Work, every: int, place: int) -> bool:
    """Whether this sweep has that place in a cycle of so many."""
    return work.turn[NUMBER] < SETTLING or work.turn[NUMBER] % every == place


@kernel
def relaxation(work: Work) -> float:
    """α of Adler (1981): the factors and the loadings land this far beyond their conditional means.

    That is, x becomes μ - α (x - μ) + √(1 - α²) times a draw's departure from μ. Each of the two
    pins the other, and this keeps them moving one way along their ridges, where plain draws wander.
    """
    return 0.0 if work.turn[NUMBER] < SETTLING else OVERRELAXATION
