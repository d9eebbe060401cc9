"""The one look of all figures: their colours, panels, bands and axes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import decimal_year, periods_between
from comove.settings.analysis import FigureSettings

if TYPE_CHECKING:
    from comove.report.figure import Axes, Figure
else:  # most jobs draw nothing, and Matplotlib is slow to import
    Axes = Figure = Any

# Okabe and Ito's palette for colour-blind readers, with the yellow darkened to show as a line.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#B8A800", "#000000"]
# For longer legends. They are far from those and from each other, for red-green blindness too.
MORE_COLOURS = [
    *("#660066", "#BBDD88", "#770011", "#7799FF", "#227777"),
    *("#114499", "#00DDEE", "#FF8899", "#665588", "#EECC66"),
]
PALETTE = COLOURS + MORE_COLOURS
GREY, DARK_GREY, BROWN, ALARM = "#C4C4C4", "#555555", "#8C510A", "#B2182B"
FAILED_MARK = "NOT CONVERGED: these draws failed the convergence check"
SPANS: dict[str, dict[str, Any]] = {
    "Grey": {"facecolor": "#E0E0E0"},
    "Hatched": {"facecolor": "none", "edgecolor": "#AAAAAA", "hatch": "////"},
    "Dotted": {"facecolor": "none", "edgecolor": "#AAAAAA", "hatch": "..."},
}


@dataclass(frozen=True)
class Canvas:
    """What every figure of a study has in common."""

    settings: FigureSettings
    failed: bool = False  # the draws did not pass the convergence check
    unit: str = "the data's units"  # of the panel
    ordinary: bool = False  # the model has outliers, which its implied variances leave out
    fastest: str = ""  # the panel's frequency, if some series are slower

    @property
    def caveat(self) -> str:
        """For the note of a figure that shows implied variances."""
        note = " Outliers are left out: this is the ordinary part." if self.ordinary else ""
        return note + (f" All are at the {self.fastest} frequency." if self.fastest else "")

    def panels(
        self, count: int, columns: int, height: float, share_y: bool = False
    ) -> tuple[Figure, list[Axes]]:
        """A grid of up to `columns` panels a row, each row `height` inches tall."""
        from comove.report.figure import Figure

        columns = min(columns, count)
        rows = math.ceil(count / columns)
        figure = Figure(self.settings.width, max(rows * height, 1.9) + 0.9, self.settings.dpi)
        grid = figure.add_gridspec(rows, columns)
        panels = [figure.add_subplot(grid[index]) for index in range(count)]
        if share_y:
            for axes in panels[1:]:
                axes.sharey(panels[0])
        return figure, panels

    def shade_spans(self, axes: Axes) -> None:
        """Mark the study's spans, such as recessions, behind a path over time."""
        limits = axes.get_xlim()
        for (name, spans), (word, look) in zip(self.settings.shading.items(), cycle(SPANS.items())):
            for first, last in spans:
                axes.axvspan(decimal_year(first), decimal_year(last, 1), zorder=0, lw=0, **look)
            add_note(axes, f"{word}: {name}.")
        axes.set_xlim(limits)

    def finish(self, figure: Figure, title: str, note: str, y_label: str = "") -> Figure:
        """Add the title, with a warning if one is due, and the note that explains the marks."""
        figure.alarms = [FAILED_MARK] * self.failed + figure.alarms
        figure.caption(title, note, y_label)
        return figure


def add_note(axes: Axes, sentence: str) -> None:
    cast(Figure, axes.figure).notes.append(sentence)


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def short(name: str, most: int) -> str:
    """A name of at most so many letters. Both ends stay, as either may be what sets it apart."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color="#666666", linewidth=0.5, zorder=0)


def dashed_line(axes: Axes, height: float) -> None:
    axes.axhline(height, color="black", linewidth=0.6, linestyle="--")


def time_axis(axes: Axes, periods: Iterable[str]) -> Array:
    """Put whole years on the x axis, and return the middles of these periods on it."""
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.xaxis.set_major_formatter(lambda year, _: "" if year % 1 else f"{year:.0f}")
    return np.array([decimal_year(period, 0.5) for period in np.asarray(periods)])


def with_gaps(path: pd.DataFrame) -> pd.DataFrame:
    """With empty rows for the periods that it skips, so that no line is drawn across them."""
    periods = periods_between(path["period"].iloc[0], path["period"].iloc[-1])
    if len(periods) <= len(path):
        return path
    return path.set_index("period").reindex(periods).reset_index()


def draw_line(axes: Axes, path: pd.DataFrame, column: str, shade: str, **look: Any) -> None:
    """A column over the `period`."""
    path = with_gaps(path)
    axes.plot(time_axis(axes, path["period"]), path[column].to_numpy(), color=shade, **look)


def draw_band(axes: Axes, path: pd.DataFrame, shade: str, **look: Any) -> None:
    """A median over time, inside its 90% band, and its 68% band if the table has one."""
    path = with_gaps(path)
    time = time_axis(axes, path["period"])
    for end in ("", "_68") if "lower_68" in path else ("",):
        lower, upper = path[f"lower{end}"].to_numpy(), path[f"upper{end}"].to_numpy()
        axes.fill_between(time, lower, upper, color=shade, alpha=0.22, linewidth=0)
    axes.plot(time, path["median"].to_numpy(), color=shade, **look)
