"""Figures that several analyses draw: a panel for each series or factor, or all series in one."""

import math
from collections.abc import Iterable
from types import ModuleType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from comove.base.periods import decimal_year
from comove.report.style import (
    BROWN,
    COLOURS,
    DARK_GREY,
    GREY,
    PALETTE,
    Axes,
    Canvas,
    Figure,
    add_note,
    colour,
    draw_band,
    draw_line,
    short,
    time_axis,
    with_gaps,
    zero_line,
)
from comove.report.words import size

MOST_SERIES, MOST_FACTORS = 24, len(COLOURS)
OTHER_PARTS = {"trend": BROWN, "covariance": DARK_GREY, "idiosyncratic": GREY}  # of a variance
OTHER_FACTORS = "#AA9955"
FENCE = 1.5  # beyond the middle nine tenths of a path, in widths of them: 6.6 standard deviations
GAIN = 1.5  # how many times taller ordinary times must become, for an axis to be cut
MARGIN = 0.15  # of their range, on either side
SHADED = "Lines are posterior medians, and shading is the 90% band."
CUT = "A black triangle marks values beyond the axis, and the number is the farthest."

Panels = list[tuple[Axes, pd.DataFrame]]  # each with its rows of a table
ROWS_IN_COLUMN, MOST_COLUMNS = 50, 3
ROW, TIGHT_ROW, TALLEST = 0.16, 0.095, 8.0  # inches
MOST_NAMED = 40  # series along the side of a matrix
NO_DATA = "#D9D9D9"


def panel_for_each(
    canvas: Canvas,
    table: pd.DataFrame,
    by: str | list[str],
    columns: int,
    height: float,
    title: str = "{}",
    share_y: bool = False,
) -> tuple[Figure, Panels]:
    """A panel for each value of one or more columns, which fill in its `title`."""
    groups = table.groupby(by if isinstance(by, list) else [by], sort=False)
    figure, panels = canvas.panels(len(groups), columns, height, share_y)
    for axes, (key, _) in zip(panels, groups, strict=True):
        axes.set_title(title.format(*key))
    return figure, [(axes, rows) for axes, (_, rows) in zip(panels, groups, strict=True)]


def chosen_series(table: pd.DataFrame, canvas: Canvas, most: int = MOST_SERIES) -> list[str]:
    names = list(table["series"].unique())
    return [name for name in canvas.settings.series or [] if name in names] or names[:most]


def note_left_out(figure: Figure, shown: int, count: int, what: str) -> None:
    if shown < count:
        figure.notes.append(f"Shown: {shown} of the {count} {what}; the table has all.")


def series_panels(
    canvas: Canvas, table: pd.DataFrame, series: list[str] | None = None, height: float = 1.4
) -> tuple[Figure, Panels]:
    """A panel for each of these series, or of those that the study chooses, on one span of time."""
    series = series or chosen_series(table, canvas)
    shown = table.set_index("series", drop=False).loc[series].reset_index(drop=True)
    columns = 2 if len(series) <= 6 else min(4, int(canvas.settings.width / 1.5))
    figure, panels = panel_for_each(canvas, shown, "series", columns, height)
    periods = table["period"].unique()
    for axes, _ in panels:
        axes.set_xlim(*time_axis(axes, [min(periods), max(periods)]))
        axes.locator_params("y", nbins=4, steps=[1, 2, 5, 10])
    if any(own["period"].nunique() < len(periods) for _, own in panels):
        figure.notes.append("A panel is blank where its series has no data.")
    note_left_out(figure, len(series), table["series"].nunique(), "series")
    return figure, panels


def factor_panels(canvas: Canvas, table: pd.DataFrame, *beside: str) -> Figure:
    """The first factors, each in its band. Any columns `beside` it are black lines."""
    names = table["factor"].unique()
    shown = table[table["factor"].isin(names[:MOST_FACTORS])]
    columns, height = 1 if len(names) <= 3 else 2, 1.8 if len(names) > 1 else 2.6
    figure, panels = panel_for_each(canvas, shown, "factor", columns, height)
    for index, (axes, path) in enumerate(panels):
        draw_band(axes, path, colour(index))
        for column in beside:
            draw_line(axes, path, column, "black", linewidth=0.6)
        zero_line(axes)
        cut_band(axes, path, *beside)
        canvas.shade_spans(axes)
    note_left_out(figure, len(panels), len(names), "factors")
    return figure


def part_colours(parts: Iterable[str], factors: pd.DataFrame) -> dict[str, str]:
    """A colour of its own for each factor or other part that a figure shows, in order.

    The first factors have theirs from the figure of `factors`. The rest take the next colours, or
    are all OTHER_FACTORS if those would run out.
    """
    shown, known = dict.fromkeys(parts), list(factors["factor"].unique())
    rest = [name for name in shown if name not in known[:MOST_FACTORS] and name not in OTHER_PARTS]
    shades = dict(zip(known[:MOST_FACTORS] + rest, PALETTE, strict=False))
    if not shades.keys() >= set(rest):
        shades |= dict.fromkeys(rest, OTHER_FACTORS)
    return {name: shade for name, shade in (shades | OTHER_PARTS).items() if name in shown}


def part_legend(figure: Figure, shades: dict[str, str]) -> None:
    names = {shade: name for name, shade in shades.items()}
    if OTHER_FACTORS in names:
        names[OTHER_FACTORS] = "other factors"
    figure.name_colours({name: shade for shade, name in names.items()})


def stacks(
    canvas: Canvas, table: pd.DataFrame, factors: pd.DataFrame, to_hundred: bool = False
) -> tuple[Figure, Panels]:
    """The `median` of each series' components, one on top of another."""
    figure, panels = series_panels(canvas, table)
    shades = part_colours(
        (part for _, own in panels for part in own["component"].unique()), factors
    )
    for axes, own in panels:
        layers = {str(k): with_gaps(rows) for k, rows in own.groupby("component", sort=False)}
        heights = np.array([layer["median"] for layer in layers.values()])
        if to_hundred:
            heights *= 100 / heights.sum(axis=0)
        time = time_axis(axes, layers["idiosyncratic"]["period"])
        axes.stackplot(time, heights, colors=[shades[part] for part in layers], linewidth=0)
        axes.set_ylim(0, 100 if to_hundred else None)
    part_legend(figure, shades)
    return figure, panels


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
) -> None:
    """Fit the y axis to the ordinary values, if a period such as 2020 would flatten them.

    Each stretch beyond it gets a triangle, and the farthest on each side its value. `values` may
    be [line, period].
    """
    limits = ordinary_limits(values, np.append(ordinary, 0) if from_zero else ordinary)
    if limits is None:
        return
    add_note(axes, CUT)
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


def cut_band(axes: Axes, path: pd.DataFrame, *others: str) -> None:
    """Keep in view a band's ordinary periods, and those of some other columns."""
    ordinary = path[~far_out(path["median"])][["lower", "upper", *others]]
    cut_axis(axes, time_axis(axes, path["period"]), path[["median", *others]].T, ordinary)


def _seaborn() -> ModuleType:
    """It is slow to import, so only a figure that draws with it asks for it."""
    import seaborn

    return seaborn


def _named_rows(canvas: Canvas, names: list[str]) -> tuple[Figure, list[tuple[Axes, slice]]]:
    """Panels side by side, each for a slice of the names. Row n, from the top, is at height n."""
    count = min(math.ceil(len(names) / ROWS_IN_COLUMN), MOST_COLUMNS)
    rows = math.ceil(len(names) / count)
    height = max(min(ROW * rows, TALLEST), TIGHT_ROW * rows) + 0.4
    figure, panels = canvas.panels(count, count, height)
    parts = [slice(first, first + rows) for first in range(0, len(names), rows)]
    for axes, part in zip(panels, parts, strict=True):
        labels = [short(name, 40 if count == 1 else 18) for name in names[part]]
        axes.set_yticks(range(len(labels)), labels, fontsize=7 if count == 1 else 5.5)
        axes.set_ylim(rows - 0.5, -0.5)
    return figure, list(zip(panels, parts, strict=True))


def name_bars(axes: Axes, names: list[str]) -> None:
    """Of bars at 0, 1, 2 and so on, across the figure."""
    size = min(7.0, 35 * axes.figure.bbox.width / axes.figure.dpi / len(names))
    labels = [short(name, 16) for name in names]
    axes.set_xticks(range(len(names)), labels, rotation=90, fontsize=size)
    axes.set_xlim(-0.7, len(names) - 0.3)
    zero_line(axes)


def ranked_bands(canvas: Canvas, table: pd.DataFrame, label: str) -> Figure:
    """Each `series` at its `median`, on a line from `lower` to `upper`, in the table's order."""
    figure, panels = _named_rows(canvas, list(table["series"]))
    dots = {"color": colour(0), "s": 22 if len(panels) == 1 else 9, "linewidth": 0}
    for axes, part in panels:
        own = table.iloc[part]
        rows = np.arange(len(own))
        axes.hlines(rows, own["lower"], own["upper"], colour(0), alpha=0.45, linewidth=2)
        _seaborn().scatterplot(x=own["median"].to_numpy(), y=rows, ax=axes, clip_on=False, **dots)
        axes.grid(axis="x", color="#E4E4E4", linewidth=0.5)
        axes.set(xlim=(0, 100), xticks=range(0, 101, 25), xlabel=label, axisbelow=True)
    return figure


def _heat(
    axes: Axes, values: pd.DataFrame, ends: tuple[float, float], palette: str, low: int, high: int
) -> None:
    """The columns run between `ends`, and row n is at height n. Cells with no value are grey."""
    shades = _seaborn().color_palette(palette, as_cmap=True).with_extremes(bad=NO_DATA)
    extent = (*ends, len(values) - 0.5, -0.5)
    axes.imshow(
        values, shades, vmin=low, vmax=high, extent=extent, aspect="auto", interpolation="nearest"
    )


def _colour_bar(figure: Figure, label: str) -> None:
    aspect = 7 * figure.get_figheight()  # so that it is as wide in every figure
    figure.colorbar(figure.axes[0].images[0], ax=figure.axes, label=label, aspect=aspect, pad=0.01)


def heat_map(canvas: Canvas, values: pd.DataFrame, label: str) -> Figure:
    """Of per cents, [series, period], with no period left out."""
    figure, panels = _named_rows(canvas, list(values.index))
    ends = decimal_year(values.columns[0]), decimal_year(values.columns[-1], 1)
    for axes, part in panels:
        _heat(axes, values.iloc[part], ends, "mako_r", 0, 100)
        time_axis(axes, [])
    _colour_bar(figure, label)
    return figure


def matrices(canvas: Canvas, tables: dict[str, pd.DataFrame], label: str) -> Figure:
    """Correlations by title, each [series, series] with the same series."""
    names = list(next(iter(tables.values())).index)
    named = len(names) <= MOST_NAMED
    columns = min(len(tables), 2 if named and len(names) > 12 else 3)
    side = min((canvas.settings.width - 1) / columns, 1.5 + 0.25 * len(names))
    figure, panels = canvas.panels(len(tables), columns, side + 0.1)
    places, labels = np.arange(len(names)), [short(name, 16) for name in names]
    size = min(7, max(4, round(55 * side / len(names), 1)))
    if not named:
        ranks = np.array([1, *range(0, len(names) + 1, 50 if len(names) > 120 else 20)[1:]])
        places, labels, size = ranks - 1, list(map(str, ranks)), 7
        figure.notes.append("The axes give each series' rank.")
    for index, (axes, (title, values)) in enumerate(zip(panels, tables.items(), strict=True)):
        _heat(axes, values, (-0.5, len(names) - 0.5), "RdBu_r", -1, 1)
        axes.set(title=title, xticks=[], yticks=[])
        if index % columns == 0:
            axes.set_yticks(places, labels, fontsize=size)
        if index >= len(tables) - columns:
            axes.set_xticks(places, labels, rotation=90 * named, fontsize=size)
    _colour_bar(figure, label)
    return figure
