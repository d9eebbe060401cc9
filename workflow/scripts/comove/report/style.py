"""The one look of all figures. A figure's module takes matplotlib's names from here too."""

import math
import textwrap
from collections.abc import Iterable
from contextlib import chdir
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.files import replacing, write_text
from comove.base.periods import decimal_year, periods_between
from comove.settings.analysis import FigureSettings

# The first import reads the first matplotlibrc that it finds, and looks in the working folder
# before the user's own. That folder may be a stranger's bundle.
with TemporaryDirectory() as folder, chdir(folder):
    Path("matplotlibrc").touch()
    import matplotlib.figure
    from matplotlib.axes import Axes
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.font_manager import fontManager
    from matplotlib.patches import Patch
    from matplotlib.text import Text
    from matplotlib.ticker import MaxNLocator
    from matplotlib.transforms import Bbox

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
TEXT_WIDTH = 0.985  # of the figure, for its title and its note
SPANS: dict[str, dict[str, Any]] = {
    "Grey": {"facecolor": "#E0E0E0"},
    "Hatched": {"facecolor": "none", "edgecolor": "#AAAAAA", "hatch": "////"},
    "Dotted": {"facecolor": "none", "edgecolor": "#AAAAAA", "hatch": "..."},
}
# For the scripts that matplotlib's own font lacks, whichever of these are installed.
OTHER_FONTS = (
    "Noto Sans CJK",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "WenQuanYi",
    "Arial Unicode",
)
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titlepad": 4.5,
    "axes.titley": 1,  # or matplotlib measures the axes to place each title
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0,
    "xtick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.labelsize": 7,
    "ytick.major.width": 0.6,
    "figure.labelsize": 8.5,
    "figure.titlesize": 11,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,
    "text.hinting": "none",  # so that a text is as wide at any dpi as in the PDF
    "text.parse_math": False,  # a series' name is never a formula
}

matplotlib.rcdefaults()  # in case the caller's program imported matplotlib first
installed = {font.name for font in fontManager.ttflist if font.name.startswith(OTHER_FONTS)}
matplotlib.rcParams.update(STYLE | {"font.family": ["DejaVu Sans", *sorted(installed)]})


class Figure(matplotlib.figure.Figure):
    """It collects `notes` as it is drawn, such as that an axis is cut, for `Canvas.finish`.

    Its `alarms` say which draws failed their check, and stand above it in every format.
    """

    def __init__(self, width: float, height: float, dpi: int) -> None:
        super().__init__((width, height), dpi, layout="constrained")
        FigureCanvasAgg(self)
        self.notes: list[str] = []
        self.alarms: list[str] = []
        self.title = self.note = ""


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
        figure.title, figure.note = title, " ".join(dict.fromkeys([note, *figure.notes]))
        heading = "\n".join([*figure.alarms, title])
        width, height = TEXT_WIDTH * figure.bbox.width, 0.95 * figure.bbox.height
        left: dict[str, Any] = {"x": 0.008, "ha": "left"}
        shade = ALARM if figure.alarms else "black"
        _wrap(figure.suptitle(heading, color=shade, gid="heading", **left), width)
        _wrap(figure.supxlabel(figure.note, fontsize=7, color="#444444", gid="note", **left), width)
        if y_label:
            clear = height - 2 * max(text.get_window_extent().height for text in figure.texts)
            _wrap(figure.supylabel(y_label, multialignment="center"), max(clear, height / 3))
        return figure

    def save(self, figure: Figure, folder: Path, name: str) -> None:
        """Write the whole as NAME.png, and for a paper a bare NAME.pdf and its caption, NAME.txt.

        They have no time stamp.
        """
        lay_out(figure)
        about = {"Title": "\n".join([*figure.alarms, figure.title])}
        with replacing(folder / f"{name}.png") as temporary:
            figure.savefig(
                temporary, format="png", metadata=about, pil_kwargs={"compress_level": 3}
            )
        with replacing(folder / f"{name}.pdf") as temporary:
            undated = about | {"CreationDate": None}
            figure.savefig(temporary, format="pdf", metadata=undated, bbox_inches=strip(figure))
        heads = [f"{line}." for line in [*figure.alarms, figure.title]]
        write_text(" ".join([*heads, figure.note]).strip() + "\n", folder / f"{name}.txt")


def strip(figure: Figure) -> Bbox:
    """Take off the title and the note, but not the alarms. Returns what is left, in inches."""
    heading, note = (next(t for t in figure.texts if t.get_gid() == k) for k in ("heading", "note"))
    bottom, top = note.get_window_extent().y1, heading.get_window_extent().y0
    note.set_text("")
    heading.set(text="\n".join(figure.alarms), y=top / figure.bbox.height, va="bottom")
    if figure.alarms:
        _wrap(heading, TEXT_WIDTH * figure.bbox.width)
        top = heading.get_window_extent().y1 + 0.04 * figure.dpi
    return Bbox([[0, bottom / figure.dpi], [figure.get_figwidth(), top / figure.dpi]])


def _wrap(label: Text, room: float) -> None:
    """Into lines of so many dots. Matplotlib's own wrapping would take $x$ for a formula."""
    lines, letters = label.get_text().splitlines(), len(label.get_text())
    side = 1 if label.get_rotation() else 0
    while (length := label.get_window_extent().size[side]) > room and letters > 1:
        letters = max(int(letters * room / length), 1)
        label.set_text("\n".join(textwrap.fill(line, letters) for line in lines))


def _shorten(label: Text, room: float) -> None:
    """To so many dots."""
    whole, letters = label.get_text(), len(label.get_text())
    while label.get_window_extent().width > room and letters > 4:
        letters -= 1
        label.set_text(short(whole, letters))


def lay_out(figure: Figure) -> None:
    """Run Matplotlib's layout once, and not again for each file. Then fit the panels' titles."""
    titles = {axes: axes.get_title("left") for axes in figure.axes}
    for axes, title in titles.items():
        axes.set_title(title[:1])  # a long one would narrow its panel
        # Or the ticks are worked out again for each spine, and for each empty label.
        axes.spines[:].set_in_layout(False)
        for axis in axes.xaxis, axes.yaxis:
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    rooms = {axes.set_title(title): axes.bbox.width for axes, title in titles.items()}
    if any(label.get_window_extent().width > room for label, room in rooms.items()):
        for label, room in rooms.items():
            label.set_fontsize(6.5)
            _shorten(label, room)


def add_note(axes: Axes, sentence: str) -> None:
    cast(Figure, axes.figure).notes.append(sentence)


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def add_legend(figure: Figure, shades: dict[str, str]) -> None:
    handles = [Patch(color=shade) for shade in shades.values()]
    legend = figure.legend(handles, list(shades), loc="outside right center", handlelength=1)
    for label in legend.texts:
        _shorten(label, figure.bbox.width / 4)
    figure.set_figheight(max(figure.get_figheight(), 0.18 * len(shades) + 1.5))


def short(name: str, most: int) -> str:
    """A name of at most so many letters. Both ends stay, as either may be what sets it apart."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color="#666666", linewidth=0.5, zorder=0)


def dashed_line(axes: Axes, height: float) -> None:
    axes.axhline(height, color="black", linewidth=0.6, linestyle="--")


def time_axis(axes: Axes, periods: Iterable[str]) -> Array:
    """Put whole years on the x axis, and return the middles of these periods on it."""
    years = MaxNLocator("auto", steps=[1, 2, 2.5, 5, 10], integer=True, min_n_ticks=1)
    axes.xaxis.set_major_locator(years)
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
