"""Matplotlib's figure, with a title and a note that fit it, and its three files."""

import textwrap
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from comove.base.files import replacing, write_text
from comove.report.style import ALARM, short

# The first import reads the first matplotlibrc that it finds, and looks in the working folder
# before the user's own. That folder may be a stranger's bundle.
with TemporaryDirectory() as folder, chdir(folder):
    Path("matplotlibrc").touch()
    import matplotlib.figure
    from matplotlib.axes import Axes as Axes
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.font_manager import fontManager
    from matplotlib.patches import Patch
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

TEXT_WIDTH = 0.985  # of the figure, for its title and its note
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
    "axes.formatter.useoffset": False,  # it would stand on the title, as would a power of ten
    "axes.formatter.limits": (-9, 13),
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

    def caption(self, title: str, note: str, y_label: str) -> None:
        self.title, self.note = title, " ".join(dict.fromkeys([note, *self.notes]))
        heading = "\n".join([*self.alarms, title])
        width, height = TEXT_WIDTH * self.bbox.width, 0.95 * self.bbox.height
        left: dict[str, Any] = {"x": 0.008, "ha": "left"}
        shade = ALARM if self.alarms else "black"
        _wrap(self.suptitle(heading, color=shade, gid="heading", **left), width)
        _wrap(self.supxlabel(self.note, fontsize=7, color="#444444", gid="note", **left), width)
        if y_label:
            clear = height - 2 * max(text.get_window_extent().height for text in self.texts)
            _wrap(self.supylabel(y_label, multialignment="center"), max(clear, height / 3))

    def name_colours(self, shades: dict[str, str]) -> None:
        handles = [Patch(color=shade) for shade in shades.values()]
        legend = self.legend(handles, list(shades), loc="outside right center", handlelength=1)
        for label in legend.texts:
            _shorten(label, self.bbox.width / 4)
        self.set_figheight(max(self.get_figheight(), 0.18 * len(shades) + 1.5))

    def save(self, folder: Path, name: str) -> None:
        """Write the whole as NAME.png, and for a paper a bare NAME.pdf and its caption, NAME.txt.

        They have no time stamp.
        """
        lay_out(self)
        about = {"Title": "\n".join([*self.alarms, self.title])}
        with replacing(folder / f"{name}.png") as temporary:
            self.savefig(temporary, format="png", metadata=about, pil_kwargs={"compress_level": 3})
        with replacing(folder / f"{name}.pdf") as temporary:
            undated = about | {"CreationDate": None}
            self.savefig(temporary, format="pdf", metadata=undated, bbox_inches=strip(self))
        heads = [f"{line}." for line in [*self.alarms, self.title]]
        write_text(" ".join([*heads, self.note]).strip() + "\n", folder / f"{name}.txt")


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
