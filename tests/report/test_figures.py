import os
import re
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from comove.home import LIBRARY
from comove.report.axes import Panel
from comove.report.fonts import MEASURER, font
from comove.report.layout import lay_out
from comove.report.plotting import Bbox, fontManager
from comove.report.style import FAILED_MARK, Canvas, Figure, add_legend, colour, time_axis
from comove.settings.figures import FigureSettings

LONG = "WEST WOMBAT MANUFACTURING, Ωμέγα $x^$"
DRAW = """
import sys
{first}
from comove.report.style import Canvas
from comove.settings.figures import FigureSettings

canvas = Canvas(FigureSettings(dpi=50))
figure, (axes,) = canvas.panels(1, 1, 2)
axes.plot([-1, 2, 0])
canvas.save(canvas.finish(figure, "Title", "Note"), [sys.argv[1] + ".png", sys.argv[1] + ".pdf"])
"""


def many_panels(canvas):
    figure, panels = canvas.panels(7, 4, 1.4)
    for index, axes in enumerate(panels):
        axes.plot(time_axis(axes, ["1950", "2020"], 8), [-(10**index), 10 ** (2 * index)])
        axes.set(title=LONG + "\nsecond line" * (index == 5), xlabel="Rank among all the chains")
    add_legend(figure, {f"{index} {LONG}": colour(index) for index in range(30)})
    figure.supylabel(f"Variance, in ({LONG} {LONG})²")
    return figure


def turned_names(canvas):
    figure, (upper, lower) = canvas.panels(2, 1, 1.9)
    upper.bar(range(40), range(40), label=LONG * 2)
    upper.set_xticks(range(40), [f"Series {index}" for index in range(40)], rotation=90)
    upper.set_ylabel("Distance from the best parameters of all")
    lower.plot([1e7, 1e7 + 1], [0, 1])
    figure.legend(loc="outside right upper")
    return figure


def colour_bar(canvas):
    figure, (axes,) = canvas.panels(1, 1, 1.0)
    figure.colorbar(axes.pcolormesh(np.eye(3)), label="Probability", fraction=0.03, pad=0.01)
    axes.set_yticks([0.5, 1.5, 2.5], ["one", LONG[:21], "three"])
    return figure


def parts(figure):
    """The box of everything that takes room, by name."""
    for text in figure.texts:
        yield text.get_text(), text.get_window_extent(MEASURER)
    for legend in figure.legends:
        yield "legend", legend.get_window_extent(MEASURER)
    for axes in figure.axes:
        if not isinstance(axes, Panel):
            yield "colour bar", axes.get_tightbbox(MEASURER)
            continue
        yield "panel", axes.bbox
        for label, box in zip(axes.labels, axes.boxes(), strict=True):
            yield label.text, Bbox.from_extents(*box).translated(*axes.bbox.p0)
        for text in axes.get_children():
            if isinstance(text, type(axes.title)) and text.get_text():
                yield text.get_text(), text.get_window_extent(MEASURER)


@pytest.mark.parametrize("width", [5, 20])
@pytest.mark.parametrize("draw", [many_panels, turned_names, colour_bar])
def test_nothing_overlaps_or_leaves_the_figure(draw, width):
    canvas = Canvas(FigureSettings(width=width), failed=True)
    figure = canvas.finish(draw(canvas), LONG * 2, f"{LONG} " * 5)
    lay_out(figure)
    boxes = [(name, box.padded(-0.2)) for name, box in parts(figure)]
    for name, box in boxes:
        assert figure.bbox.contains(*box.p0), name
        assert figure.bbox.contains(*box.p1), name
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []


@pytest.mark.parametrize(
    "turn", [{}, {"rotation": 90}, {"rotation": 25, "ha": "right", "rotation_mode": "anchor"}]
)
def test_ticks_and_labels_stand_where_matplotlib_puts_its_own(turn):
    ours, (panel,) = Canvas(FigureSettings()).panels(1, 1, 2)
    theirs = Figure(ours.get_size_inches(), dpi=72)
    plain = theirs.add_axes(panel.get_position().bounds)
    for axes in panel, plain:
        axes.plot([0, 3], [-50, 2000])
        axes.set_yscale("symlog", linthresh=10)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.set_xticks([0, 1, 3], ["a", "Belgium", "Chad"], **turn)
    panel.mark()
    low, high = plain.get_ylim()
    shown = [text for text in plain.get_yticklabels() if low <= text.get_position()[1] <= high]
    texts = [*shown, *plain.get_xticklabels()]
    assert [label.text for label in panel.labels] == [text.get_text() for text in texts]
    expected = [text.get_window_extent(MEASURER).extents for text in texts]
    np.testing.assert_allclose(panel.boxes(), expected, atol=1.5)


def test_the_files_have_their_title_their_labels_and_truetype_fonts(tmp_path):
    canvas = Canvas(FigureSettings(dpi=144), failed=True)
    figure = canvas.finish(colour_bar(canvas), "Title", LONG)
    canvas.save(figure, [tmp_path / "a.png", tmp_path / "a.pdf"])
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert FAILED_MARK.encode() in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    with Image.open(tmp_path / "a.png") as image:
        assert image.info["Title"] == f"{FAILED_MARK}\nTitle"
        grey = np.array(image.convert("L"))[::-1]
    panel = figure.axes[0]
    for left, bottom, right, top in (2 * (panel.boxes() + np.tile(panel.bbox.p0, 2))).astype(int):
        assert grey[bottom:top, left:right].min() < 100


def test_the_usual_letters_come_from_the_small_font():
    for weight in "normal", "bold":
        assert Path(fontManager.findfont(font(8, weight))).stat().st_size < 100_000


def test_no_matplotlibrc_is_read_or_changes_a_byte(tmp_path):
    def draw(name, first="", **variables):
        environment = os.environ | {"PYTHONPATH": str(LIBRARY.parent)} | variables
        command = [sys.executable, "-c", DRAW.format(first=first), name]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
        return [(tmp_path / f"{name}.{end}").read_bytes() for end in ("png", "pdf")]

    (tmp_path / "matplotlibrc").write_text("figure.facecolor: red\nsavefig.bbox: tight\n")
    read_by_the_caller = draw("a", first="import matplotlib")
    (tmp_path / "matplotlibrc").write_bytes(b"\xff")  # to read this would end the import
    assert draw("b", MATPLOTLIBRC=str(tmp_path / "matplotlibrc")) == read_by_the_caller


def test_one_module_imports_matplotlib():
    statement = re.compile(r"^\s*(import|from) matplotlib", re.MULTILINE)
    sources = (LIBRARY).rglob("*.py")
    assert [p.name for p in sources if statement.search(p.read_text("utf-8"))] == ["plotting.py"]
