"""Random numbers from a study's seed."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The uses of a seed."""

    CHAIN = 0
    SCOUT = 1
    CALIBRATION = 2
    START = 3
    FORECAST = 4
    EVALUATION = 6
    HELD_OUT = 7
    NOWCAST = 8


def generator(seed: int, stream: Stream, number: int) -> np.random.Generator:
    """Random numbers that depend on these three values alone, and overlap no other stream."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream), number))
    return np.random.Generator(np.random.SFC64(sequence))
