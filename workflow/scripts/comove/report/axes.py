"""A panel that draws its own axes. Lengths are in points.

Matplotlib makes six artists for a tick, and places and measures them several times for each file.
Here its locators and formatters still choose the ticks, but a tick is a line and a string.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from comove.report.fonts import font, outline, width, wrapped
from comove.report.plotting import (
    Affine2D,
    Axes,
    Axis,
    Figure,
    FixedLocator,
    IdentityTransform,
    Outline,
    RendererAgg,
    RendererBase,
    matplotlib,
)

SPINES = Outline([(0, 1), (0, 0), (1, 0)])
TICK, PAD, LEADING = 3.5, 3.0, 2.5
SMALLEST = 4.0  # size of a label
ASCENT, DESCENT = 0.76, 0.24  # of a text, over its size
SHARES = {"left": 0.0, "bottom": 0.0, "center": 0.5, "right": 1.0, "top": 1.0}

Ticks = list[tuple[float, str]]  # how far along its axis each is, and its label


class Look(NamedTuple):
    """How a label stands on its point, in the terms of matplotlib's Text."""

    size: float
    across: str
    up: str
    angle: float = 0
    anchored: bool = False  # aligned before it is turned


class Label(NamedTuple):
    text: str
    look: Look
    place: tuple[float, float]  # as shares of the panel's sides
    shift: tuple[float, float]  # from there


class Margins(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float


class Panel(Axes):
    """Axes with ticks at the left and the bottom, which show once `mark` has chosen them."""

    def __init__(self, figure: Figure, row: int, column: int) -> None:
        super().__init__(figure, (0, 0, 1, 1))
        self.row, self.column = row, column
        self.ticks: list[tuple[tuple[float, float], tuple[float, float]]] = []  # place, direction
        self.labels: list[Label] = []
        self.offset = ""  # such as 1e6, over the y axis
        self.set_axis_off()  # matplotlib's own spines, ticks and labels

    def grid(self, *args: Any, **kwargs: Any) -> None:
        """The style has no grid. Axes calls this as it is built, just before it would make ticks.

        They are half the cost of a panel, and an axis that has an empty list of them makes none.
        """
        for axis in self.xaxis, self.yaxis:
            axis.majorTicks, axis.minorTicks = [], []

    def mark(self) -> Margins:
        """Choose the ticks and labels for the panel's present size. Returns the room they need."""
        self.ticks, self.labels = [], []
        self._mark_y()
        self._mark_x()
        return self._room()

    def _mark_y(self) -> None:
        size, small = matplotlib.rcParams["font.size"], matplotlib.rcParams["ytick.labelsize"]
        look = _look(self.yaxis, Look(small, "right", "center"))
        for share, text in _ticks(self.yaxis):
            self.ticks.append(((0, share), (-TICK, 0)))
            if self.yaxis.get_tick_params().get("labelleft", True):
                self.labels.append(Label(text, look, (0, share), (-TICK - PAD, 0)))
        self.offset = self.yaxis.get_major_formatter().get_offset()
        if self.offset:
            self.labels.append(Label(self.offset, Look(small, "left", "bottom"), (0, 1), (0, PAD)))
        for line in reversed(_lines(self.get_ylabel(), size, self.bbox.height)):
            shift = (-self._room().left - LEADING, 0)
            self.labels.append(Label(line, Look(size, "right", "center", 90), (0, 0.5), shift))

    def _mark_x(self) -> None:
        size, small = matplotlib.rcParams["font.size"], matplotlib.rcParams["xtick.labelsize"]
        look = _look(self.xaxis, Look(small, "center", "top"))
        ticks, look = _uncrowded(_ticks(self.xaxis), look, self.bbox.width)
        for share, text in ticks:
            self.ticks.append(((share, 0), (0, -TICK)))
            if self.xaxis.get_tick_params().get("labelbottom", True):
                self.labels.append(Label(text, look, (share, 0), (0, -TICK - PAD)))
        if offset := self.xaxis.get_major_formatter().get_offset():
            shift = (0, -self._room().bottom - LEADING)
            self.labels.append(Label(offset, Look(small, "right", "top"), (1, 0), shift))
        for line in _lines(self.get_xlabel(), size, self.bbox.width):
            shift = (0, -self._room().bottom - LEADING)
            self.labels.append(Label(line, Look(size, "center", "top"), (0.5, 0), shift))

    def boxes(self) -> np.ndarray:
        """Each label's left, bottom, right and top, from the panel's lower left corner."""
        wide, tall = self.bbox.size
        boxes = []
        for text, look, place, shift in self.labels:
            x, y = place[0] * wide + shift[0], place[1] * tall + shift[1]
            _, (left, bottom, right, top) = _set(text, look)
            boxes.append((x + left, y + bottom, x + right, y + top))
        return np.array(boxes).reshape(-1, 4)

    def _room(self) -> Margins:
        boxes = self.boxes()
        left, bottom = -boxes[:, :2].min(axis=0, initial=-TICK)
        right, top = (boxes[:, 2:] - self.bbox.size).max(axis=0, initial=0)
        return Margins(left, bottom, right, top)

    def draw(self, renderer: RendererBase) -> None:
        super().draw(renderer)
        dots = float(np.asarray(renderer.points_to_pixels(1.0)))
        self._draw_lines(renderer, dots)
        self._draw_labels(renderer, dots)

    def _draw_lines(self, renderer: RendererBase, dots: float) -> None:
        pen = renderer.new_gc()
        pen.set_foreground("black")
        pen.set_linewidth(matplotlib.rcParams["axes.linewidth"])
        pen.set_joinstyle("miter")
        renderer.draw_path(pen, SPINES, self.transAxes)
        if self.ticks:
            places, directions = np.array(self.ticks).swapaxes(0, 1)
            starts = self.bbox.p0 + places * self.bbox.size
            ends = np.hstack([starts, starts + directions * dots]).reshape(-1, 2)
            lines = Outline(ends, [Outline.MOVETO, Outline.LINETO] * len(starts))
            renderer.draw_path(pen, lines, IdentityTransform())
        pen.restore()

    def _draw_labels(self, renderer: RendererBase, dots: float) -> None:
        corner, sides = np.array([self.bbox.p0, self.bbox.size])
        brush = renderer.new_gc()
        brush.set_foreground("black")
        brush.set_linewidth(0)
        brush.set_snap(False)
        for text, look, place, shift in self.labels:
            start, _ = _set(text, look)
            x, y = corner + place * sides + (start + shift) * dots
            if isinstance(renderer, RendererAgg):  # to fill a kept outline is many times faster
                move = Affine2D().rotate_deg(look.angle).scale(dots).translate(x, y)
                renderer.draw_path(brush, outline(text, look.size), move, (0, 0, 0))
            else:
                if renderer.flipy():
                    y = renderer.get_canvas_width_height()[1] - y
                renderer.draw_text(brush, x, y, text, font(look.size), look.angle)
        brush.restore()


def _ticks(axis: Axis) -> Ticks:
    """Those in view."""
    values = axis.get_majorticklocs()
    texts = axis.get_major_formatter().format_ticks(list(values))
    first, last, *scaled = axis.get_transform().transform([*axis.get_view_interval(), *values])
    shares = [(value - first) / (last - first) for value in scaled]
    return [
        (share, text.replace("\n", " "))
        for share, text in zip(shares, texts, strict=True)
        if -1e-10 <= share <= 1 + 1e-10
    ]


def _lines(label: str, size: float, side: float) -> list[str]:
    """An axis label, in lines as long as the panel's side."""
    return wrapped(label, size, side, whole_words=True).splitlines()


def _look(axis: Axis, usual: Look) -> Look:
    """The look that `set_xticks` or `set_yticks` gave the labels, if one of them was called."""
    if not isinstance(axis.get_major_locator(), FixedLocator):
        return usual
    text = axis.get_major_ticks(1)[0].label1
    return usual._replace(
        size=float(text.get_fontsize()),
        across=text.get_horizontalalignment(),
        angle=text.get_rotation(),
        anchored=text.get_rotation_mode() == "anchor",
    )


def _uncrowded(ticks: Ticks, look: Look, wide: float) -> tuple[Ticks, Look]:
    """Keep labels apart. Turned ones are names, which shrink. Of level ones, some are left out."""
    if len(ticks) < 2:
        return ticks, look
    apart = wide * np.abs(np.diff([share for share, _ in ticks])).min()
    if look.angle:
        room = apart * abs(np.sin(np.radians(look.angle)))
        return ticks, look._replace(size=min(look.size, max(round(room, 1), SMALLEST)))
    needed = max(width(text, look.size) for _, text in ticks) + PAD
    return ticks[:: int(np.ceil(needed / apart))], look


@cache
def _set(text: str, look: Look) -> tuple[np.ndarray, tuple[float, ...]]:
    """From a label's point: where its baseline starts, and its left, bottom, right and top."""
    wide, low, high = width(text, look.size), -DESCENT * look.size, ASCENT * look.size
    corners = np.array([(0, low), (wide, low), (wide, high), (0, high)])
    turn = Affine2D().rotate_deg(look.angle).transform
    aligned = corners if look.anchored else turn(corners)
    point = aligned.min(axis=0) + np.ptp(aligned, axis=0) * (SHARES[look.across], SHARES[look.up])
    if look.up == "center" and not look.angle:
        point[1] = high / 2  # the middle of a digit, which has no descent
    start = -turn(point) if look.anchored else -point
    box = turn(corners) + start
    return start, (*box.min(axis=0), *box.max(axis=0))
