"""Axes that keep ordinary times readable beside a period such as 2020, and mark what they cut."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from comove.report.style import Axes
from comove.report.words import size

FENCE = 1.5  # beyond the middle nine tenths of a path, in widths of them: 6.6 standard deviations
GAIN = 1.5  # how many times taller ordinary times must become, for a cut to be made
MARGIN = 0.15  # of their range, on either side
CUT = " A black triangle marks values beyond the axis, and the number is the farthest."


def far_out(values: ArrayLike, fence: float = FENCE) -> NDArray[np.bool_]:
    """Where values are far outside the experience of the rest."""
    path = np.asarray(values, float)
    if np.isnan(path).all():
        return np.zeros(path.shape, bool)
    low, high = np.nanquantile(path, [0.05, 0.95])
    reach = fence * (high - low)
    return (reach > 0) & ((path < low - reach) | (path > high + reach))


def ordinary_limits(values: ArrayLike, ordinary: ArrayLike) -> tuple[float, float] | None:
    """Limits that hold the ordinary values. None if the rest would hardly flatten those."""
    path, kept = np.asarray(values, float), np.asarray(ordinary, float)
    if np.isnan(kept).all() or np.isnan(path).all():
        return None
    low, high = float(np.nanmin(kept)), float(np.nanmax(kept))
    whole = max(np.nanmax(path), high) - min(np.nanmin(path), low)
    if low == high or whole < GAIN * (high - low):
        return None
    return low - MARGIN * (high - low), high + MARGIN * (high - low)


def cut_axis(
    axes: Axes, time: ArrayLike, values: ArrayLike, ordinary: ArrayLike, from_zero: bool = False
) -> bool:
    """Fit the y axis to the ordinary values, if that helps. `values` may be [line, period].

    Each stretch beyond it gets a triangle, and the farthest on each side its value.
    """
    limits = ordinary_limits(values, np.append(ordinary, 0) if from_zero else ordinary)
    if limits is None:
        return False
    axes.set_ylim(0 if from_zero else limits[0], limits[1])
    lines, at = np.atleast_2d(np.asarray(values, float)), np.asarray(time)
    for sign, edge, marker in (-1, limits[0], "v"), (1, limits[1], "^"):
        excess = np.nan_to_num(np.fmax.reduce(sign * (lines - edge)))
        beyond = np.flatnonzero(excess > 0)
        if not len(beyond):
            continue
        stretches = np.split(beyond, np.flatnonzero(np.diff(beyond) > 1) + 1)
        peaks = at[[own[excess[own].argmax()] for own in stretches]]
        look = {"color": "black", "markersize": 3.5, "clip_on": False, "zorder": 4}
        axes.plot(peaks, [edge] * len(peaks), marker, scalex=False, scaley=False, **look)  # type: ignore[arg-type]
        farthest = at[excess.argmax()]
        leftwards = farthest > at.mean()
        axes.annotate(
            size(edge + sign * excess.max()),
            (farthest, edge),
            (-4 if leftwards else 4, -sign),
            textcoords="offset points",
            ha="right" if leftwards else "left",
            va="top" if sign > 0 else "bottom",
            fontsize=6,
            bbox={"facecolor": "white", "linewidth": 0, "alpha": 0.75, "pad": 0.5},
            annotation_clip=False,
        )
    return True
