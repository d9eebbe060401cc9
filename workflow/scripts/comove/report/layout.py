"""Where the parts of a figure go, worked out once for all its files. Lengths are in points.

The heading, the note, the shared y label, the legend and the colour bar each take a strip from an
edge. The panels share what is left, and are all of one size.
"""

import numpy as np

from comove.report.axes import Margins, Panel
from comove.report.fonts import MEASURER, shortened, width, wrapped
from comove.report.plotting import Axes, Bbox, Figure, matplotlib

EDGE, GAP = 5.0, 6.0  # around the figure, and between its parts
NOTE_SIZE, SMALLEST_TITLE = 7.0, 6.5
LINE = 1.2  # the height of a line of text, over its size
BAR_WIDTH = 9.0
MOST_PASSES = 5
HEADING_AND_NOTE = 90.0  # their height at the most
USUAL = Margins(left=25, bottom=14, right=3, top=13)  # for a first guess at the panels' size


def lay_out(figure: Figure) -> None:
    """Place everything on a figure of 72 dots an inch, whose dots are points."""
    panels = [axes for axes in figure.axes if isinstance(axes, Panel)]
    bars = [axes for axes in figure.axes if not isinstance(axes, Panel)]
    _grow_to_legends(figure)
    free = figure.bbox.frozen().padded(-EDGE)
    free.y0 += _note(figure, free)
    free.y1 -= _heading(figure, free)
    free.x0 += _y_label(figure, free)
    free.x1 -= _legends(figure, free)
    for bar in bars:
        free.x1 -= _bar_room(bar)

    _settle(figure, panels, free)
    _fit_titles(panels, free)

    left = free.x1
    for bar in bars:
        bottom, top = panels[-1].bbox.y0, panels[0].bbox.y1
        _move(figure, bar, Bbox.from_extents(left + GAP, bottom, left + GAP + BAR_WIDTH, top))
        left += _bar_room(bar)


def _grow_to_legends(figure: Figure) -> None:
    for legend in figure.legends:
        needed = legend.get_window_extent(MEASURER).height + HEADING_AND_NOTE
        figure.set_figheight(max(figure.bbox.height, needed) / figure.dpi)


def _note(figure: Figure, free: Bbox) -> float:
    x, y = figure.transFigure.inverted().transform(free.p0)
    lines = wrapped(figure.get_supxlabel(), NOTE_SIZE, free.width)
    note = figure.supxlabel(lines, x=x, y=y, ha="left", fontsize=NOTE_SIZE, color="#444444")
    return note.get_window_extent(MEASURER).height + GAP


def _heading(figure: Figure, free: Bbox) -> float:
    words, size = figure.get_suptitle(), matplotlib.rcParams["figure.titlesize"]
    size *= free.width / max(width(words, size, "bold"), free.width)
    x, y = figure.transFigure.inverted().transform((free.x0, free.y1))
    heading = figure.suptitle(words, x=x, y=y, ha="left", fontsize=size)
    return heading.get_window_extent(MEASURER).height + GAP


def _y_label(figure: Figure, free: Bbox) -> float:
    if not (words := figure.get_supylabel()):
        return 0
    lines = wrapped(words, matplotlib.rcParams["figure.labelsize"], free.height)
    x, y = figure.transFigure.inverted().transform((free.x0, free.y0 + free.height / 2))
    label = figure.supylabel(lines, x=x, y=y, multialignment="center")
    return label.get_window_extent(MEASURER).width + GAP


def _legends(figure: Figure, free: Bbox) -> float:
    taken = 0.0
    for legend in figure.legends:
        for text in legend.get_texts():
            text.set_text(shortened(text.get_text(), float(text.get_fontsize()), free.width / 4))
        legend.borderaxespad = 0
        room = Bbox.from_extents(free.x0, free.y0, free.x1 - taken, free.y1)
        legend.set_bbox_to_anchor(room.transformed(figure.transFigure.inverted()))
        taken += legend.get_window_extent(MEASURER).width + GAP / 2
    return taken


def _bar_room(bar: Axes) -> float:
    bar.set_box_aspect(None)
    labelled = bar.get_tightbbox(MEASURER)
    assert labelled is not None
    return GAP + BAR_WIDTH + labelled.x1 - bar.bbox.x1


def _settle(figure: Figure, panels: list[Panel], free: Bbox) -> None:
    """The ticks depend on a panel's size, and its size on their labels. Margins only grow."""
    _place(figure, panels, np.array([USUAL] * len(panels)), free)
    margins = np.zeros((len(panels), 4))
    for _ in range(MOST_PASSES):
        before = panels[0].bbox.size
        margins = np.maximum(margins, [_margins(panel) for panel in panels])
        _place(figure, panels, margins, free)
        if np.allclose(panels[0].bbox.size, before, rtol=0.01):
            break


def _margins(panel: Panel) -> Margins:
    margins = panel.mark()
    if title := panel.get_title("left"):
        lines = title.count("\n") + 1
        size = matplotlib.rcParams["axes.titlesize"]
        return margins._replace(top=_title_pad(panel) + (LINE * lines - 0.3) * size)
    return margins


def _title_pad(panel: Panel) -> float:
    """A title stands over the offset of the y axis, if there is one."""
    pad = matplotlib.rcParams["axes.titlepad"]
    return pad + LINE * matplotlib.rcParams["ytick.labelsize"] if panel.offset else pad


def _place(figure: Figure, panels: list[Panel], margins: np.ndarray, free: Bbox) -> None:
    left, bottom, right, top = margins.T
    lefts, wide = _divide(free.width, [panel.column for panel in panels], np.c_[left, right])
    tops, tall = _divide(free.height, [panel.row for panel in panels], np.c_[top, bottom])
    for panel in panels:
        x, y = free.x0 + lefts[panel.column], free.y1 - tops[panel.row] - tall
        _move(figure, panel, Bbox.from_bounds(x, y, wide, tall))


def _divide(length: float, slots: list[int], margins: np.ndarray) -> tuple[np.ndarray, float]:
    """Where the panels of each column or row start, and how long they are."""
    count = max(slots) + 1
    widest = np.zeros((count, 2))
    np.maximum.at(widest, slots, margins)
    before, after = widest.T
    side = max((length - widest.sum() - GAP * (count - 1)) / count, 1)
    return np.cumsum(before + side + after + GAP) - side - after - GAP, side


def _move(figure: Figure, axes: Axes, box: Bbox) -> None:
    axes.set_position(box.transformed(figure.transFigure.inverted()))


def _fit_titles(panels: list[Panel], free: Bbox) -> None:
    """A title may run on to the next panel's. If one is longer, all shrink, and then it is cut."""
    starts = {panel.column: panel.bbox.x0 for panel in panels}
    rooms = [starts.get(panel.column + 1, free.x1 + GAP) - GAP - panel.bbox.x0 for panel in panels]
    titles = [panel.get_title("left") for panel in panels]
    size = matplotlib.rcParams["axes.titlesize"]
    while size > SMALLEST_TITLE and any(
        width(title, size) > room for title, room in zip(titles, rooms, strict=True)
    ):
        size -= 0.5
    for panel, title, room in zip(panels, titles, rooms, strict=True):
        panel.set_title(shortened(title, size, room), fontsize=size, pad=_title_pad(panel))
