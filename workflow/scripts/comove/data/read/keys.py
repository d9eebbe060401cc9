"""A key is what tells rows apart. A column that is not needed for that is an attribute."""

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd


def numbered(table: pd.DataFrame) -> np.ndarray:
    """A number for each row, from 0 up, that equal rows share."""
    codes = (pd.factorize(column)[0] for _, column in table.items())
    return reduce(crossed, codes, np.zeros(len(table), int))


def crossed(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return pd.factorize(one.astype(int) * (int(other.max()) + 1) + other)[0]


def determines(table: pd.DataFrame, these: list[Any], those: list[Any]) -> bool:
    """Whether rows that are equal in these columns are equal in those too."""
    return bool(numbered(table[these]).max() == numbered(table[these + those]).max())


def find_keys(table: pd.DataFrame, slots: np.ndarray) -> tuple[list[Any], int]:
    """The fewest columns that tell apart the rows which share a slot, and the repeats left over.

    A key tells many rows apart with few values. A value for nearly every row makes a remark.
    """
    most = len(table) * (0.8 if slots.max() > 1 else 1)
    codes = {key: pd.factorize(column)[0] for key, column in table.items()}
    codes = {key: own for key, own in codes.items() if 0 < own.max() < most}
    keys, told = [], pd.factorize(slots)[0]
    while (count := told.max() + 1) < len(told):
        counts = {key: crossed(told, own).max() + 1 for key, own in codes.items()}
        if not (useful := [key for key in codes if counts[key] > count]):
            break
        keys.append(max(useful, key=lambda key: counts[key] ** 2 / (codes[key].max() + 1)))
        told = crossed(told, codes[keys[-1]])
    for key in keys[:-1]:  # a later one may have made it needless
        if reduce(crossed, (codes[k] for k in keys if k != key), slots).max() == told.max():
            keys.remove(key)
    return keys, len(told) - count
