"""The one look of all figures. A figure's module takes matplotlib's names from here too."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from comove.base.files import PathLike, replacing
from comove.base.periods import decimal_year
from comove.report.axes import Panel
from comove.report.fonts import families
from comove.report.layout import lay_out
from comove.report.plotting import Axes as Axes
from comove.report.plotting import Figure as Figure
from comove.report.plotting import MaxNLocator as MaxNLocator
from comove.report.plotting import Patch, use_style
from comove.settings.figures import FigureSettings

# Okabe and Ito's palette for colour-blind readers, with the yellow darkened to show as a line.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#B8A800", "#000000"]
GREY, ALARM = "#C4C4C4", "#B2182B"
FAILED_MARK = "NOT CONVERGED: these draws failed the convergence check"
SPANS: dict[str, dict[str, Any]] = {
    "Grey": {"facecolor": "#E0E0E0"},
    "Hatched": {"facecolor": "none", "edgecolor": "#AAAAAA", "hatch": "////"},
    "Dotted": {"facecolor": "none", "edgecolor": "#AAAAAA", "hatch": "..."},
}

STYLE: dict[Any, Any] = {
    "font.family": families(),
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titlepad": 4.5,
    "axes.titley": 1,  # or matplotlib measures the axes to place each title
    "axes.linewidth": 0.6,
    "axes.xmargin": 0,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "figure.labelsize": 8.5,
    "figure.titlesize": 10,
    "figure.titleweight": "bold",
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,
    "text.hinting": "none",  # so that a text is as wide at any dpi as in the PDF
    "text.parse_math": False,  # a series' name is never a formula
}
use_style(STYLE)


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
        columns = min(columns, count)
        rows = math.ceil(count / columns)
        # The layout counts in dots, which at 72 an inch are points.
        figure = Figure(figsize=(self.settings.width, max(rows * height, 1.9) + 0.9), dpi=72)
        panels: list[Axes] = [Panel(figure, *divmod(index, columns)) for index in range(count)]
        for axes in panels:
            figure.add_axes(axes)
        if share_y:
            for axes in panels[1:]:
                axes.sharey(panels[0])
        return figure, panels

    def shade_spans(self, axes: Axes) -> str:
        """Mark the study's spans behind a path over time. Returns the sentences that name them."""
        limits, note = axes.get_xlim(), ""
        for (name, spans), (word, style) in zip(
            self.settings.shading.items(), cycle(SPANS.items())
        ):
            for first, last in spans:
                axes.axvspan(decimal_year(first), decimal_year(last, 1), zorder=0, lw=0, **style)
            note += f" {word}: {name}."
        axes.set_xlim(limits)
        return note

    def finish(self, figure: Figure, title: str, note: str) -> Figure:
        """Add the title, the note that explains the marks, and the warning if one is due."""
        figure.supxlabel(note)
        heading = f"{FAILED_MARK}\n{title}" if self.failed else title
        figure.suptitle(heading, color=ALARM if self.failed else "black")
        return figure

    def save(self, figure: Figure, paths: list[PathLike]) -> None:
        """Write the figure in the format of each path's suffix, with no time stamp."""
        lay_out(figure)
        for path in map(Path, paths):
            kind = path.suffix[1:]
            options: dict[str, Any] = {"metadata": {"Title": figure.get_suptitle()}}
            if kind == "pdf":
                options["metadata"]["CreationDate"] = None
            else:
                options["pil_kwargs"] = {"compress_level": 3}
            with replacing(path) as temporary:
                figure.savefig(temporary, format=kind, dpi=self.settings.dpi, **options)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def time_axis(axes: Axes, periods: Iterable[str], ticks: int = 4) -> list[float]:
    """Put whole years on the x axis, and return the middles of these periods on it."""
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")
    return [decimal_year(period, 0.5) for period in periods]


def draw_band(
    axes: Axes, table: pd.DataFrame, shade: str, ticks: int = 4, linestyle: str = "-"
) -> None:
    """A median over time, inside its 90% band, and its 68% band if the table has one."""
    time = np.array(time_axis(axes, table["period"], ticks))
    for end in ("", "_68") if "lower_68" in table else ("",):
        lower, upper = table[f"lower{end}"].to_numpy(), table[f"upper{end}"].to_numpy()
        axes.fill_between(time, lower, upper, color=shade, alpha=0.22, linewidth=0)
    axes.plot(time, table["median"].to_numpy(), color=shade, linestyle=linestyle)


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color="#666666", linewidth=0.5, zorder=0)


def add_legend(figure: Figure, shades: dict[str, str]) -> None:
    handles = [Patch(color=shade) for shade in shades.values()]
    labels = [short(label, 22) for label in shades]
    figure.legend(handles, labels, loc="outside right center", handlelength=1)


def short(name: str, most: int = 21) -> str:
    """A name that fits over a small panel. Both ends stay, as either may be what sets it apart."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
