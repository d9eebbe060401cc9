import os
import re
import subprocess
import sys
from itertools import combinations

import pandas as pd
import pytest
from PIL import Image

from comove.home import LIBRARY
from comove.report.figure import lay_out, strip
from comove.report.panels import OTHER_FACTORS, heat_map, name_bars, part_colours, stacks
from comove.report.style import FAILED_MARK, Canvas, colour, time_axis
from comove.settings.analysis import FigureSettings

LONG = "WEST WOMBAT MANUFACTURING, Ωμέγα $x^$"
DRAW = """
import sys
from pathlib import Path
{first}
from comove.report.style import Canvas
from comove.settings.analysis import FigureSettings

canvas = Canvas(FigureSettings(dpi=50))
figure, (axes,) = canvas.panels(1, 1, 2)
axes.plot([-1, 2, 0])
canvas.finish(figure, "Title", "Note Ωμέγα")
figure.save(Path(), sys.argv[1])
"""


def many_panels(canvas):
    figure, panels = canvas.panels(4, 3, 1.4)
    for index, axes in enumerate(panels):
        axes.plot(time_axis(axes, ["1950", "2020"]), [-(10**index), 10**index])
        axes.set_title(LONG)
    figure.name_colours({f"{index} {LONG}": colour(index) for index in range(21)})
    return figure


def turned_names(canvas):
    figure, (axes,) = canvas.panels(1, 1, 3)
    axes.bar(range(50), range(50))
    name_bars(axes, [f"{LONG} {index}" for index in range(50)])
    return figure


def colour_bar(canvas):
    values = pd.DataFrame(50.0, ["one", LONG, "three"], ["2000-01", "2000-02", "2000-03"])
    return heat_map(canvas, values, "Per cent")


def parts(figure):
    """The box of everything that takes room, by name."""
    texts = list(figure.texts)
    for legend in figure.legends:
        yield "legend", legend.get_window_extent()
    for axes in figure.axes:
        yield "panel", axes.bbox
        texts += [child for child in axes.get_children() if isinstance(child, type(axes.title))]
        for index, axis in enumerate([axes.xaxis, axes.yaxis]):
            low, high = sorted(axis.get_view_interval())
            texts += [
                own for own in axis.get_ticklabels() if low <= own.get_position()[index] <= high
            ]
    yield from ((text.get_text(), text.get_window_extent()) for text in texts if text.get_text())


@pytest.mark.parametrize("width", [5, 20])
@pytest.mark.parametrize("draw", [many_panels, turned_names, colour_bar])
def test_nothing_overlaps_or_leaves_the_figure(draw, width):
    canvas = Canvas(FigureSettings(width=width, dpi=72), failed=True)
    figure = canvas.finish(draw(canvas), LONG * 2, f"{LONG} " * 5, f"Variance, in ({LONG} {LONG})²")
    lay_out(figure)
    figure.draw_without_rendering()
    boxes = [(name, box.padded(-0.2)) for name, box in parts(figure)]
    for name, box in boxes:
        assert figure.bbox.contains(*box.p0), name
        assert figure.bbox.contains(*box.p1), name
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []


@pytest.mark.parametrize("failed", [False, True])
@pytest.mark.parametrize("draw", [many_panels, turned_names, colour_bar])
def test_the_bare_figure_loses_only_its_title_and_note(draw, failed):
    canvas = Canvas(FigureSettings(width=5, dpi=72), failed)
    figure = canvas.finish(draw(canvas), "Title " * 20, "Note " * 60, f"Variance, in ({LONG})²")
    lay_out(figure)
    kept = strip(figure).transformed(figure.dpi_scale_trans).padded(0.2)
    figure.draw_without_rendering()
    boxes = list(parts(figure))
    assert [name for name, box in boxes if kept.count_contains(box.get_points()) < 2] == []
    assert kept.height < figure.bbox.height - 36
    words = " ".join(" ".join(name for name, _ in boxes).split())
    assert ("Title" in words, "Note" in words, FAILED_MARK in words) == (False, False, failed)


def test_the_caption_has_the_title_the_notes_and_any_failure(tmp_path):
    canvas = Canvas(FigureSettings(dpi=50))
    figure = colour_bar(canvas)
    figure.notes.append("The axis is cut.")
    figure.alarms.append("NOT CONVERGED: short")
    canvas.finish(figure, "Title", f"{LONG * 5}.").save(tmp_path, "a")
    caption = (tmp_path / "a.txt").read_text("utf-8")
    assert caption == f"NOT CONVERGED: short. Title. {LONG * 5}. The axis is cut.\n"
    assert figure.get_suptitle() == "NOT CONVERGED: short"


def test_a_long_title_does_not_narrow_its_panel():
    def width(title):
        figure, panels = Canvas(FigureSettings()).panels(2, 2, 1.4)
        panels[0].set_title(title)
        lay_out(figure)
        return panels[0].bbox.width

    assert width(LONG * 5) == width("A")


@pytest.mark.parametrize("values", [[0, 3e9], [0, 3e-7], [8244.01, 8244.02]])
def test_no_scale_or_offset_stands_where_the_title_does(values):
    figure, (axes,) = Canvas(FigureSettings()).panels(1, 1, 1.6)
    axes.plot(values)
    figure.draw_without_rendering()
    assert axes.yaxis.get_offset_text().get_text() == ""


def test_a_legend_of_wide_letters_leaves_the_panels_most_of_the_figure():
    figure, (axes,) = Canvas(FigureSettings(width=5)).panels(1, 1, 1.4)
    figure.name_colours({"W" * 22: colour(0)})
    lay_out(figure)
    assert axes.bbox.width > figure.bbox.width / 2


def test_a_short_sample_is_labelled_with_no_year_twice():
    figure, (axes,) = Canvas(FigureSettings()).panels(1, 1, 2)
    axes.plot(time_axis(axes, ["2019-09", "2020-10"]), [0, 1])
    assert [text.get_text() for text in axes.get_xticklabels()] == ["2019", "2020", "2021"]


def test_twelve_factors_have_twelve_colours_and_names():
    factors = ["world", *(f"group {number}" for number in range(11))]
    rows = [
        (str(n), part)
        for n in range(11)
        for part in ("world", factors[n + 1], "trend", "idiosyncratic")
    ]
    table = pd.DataFrame(rows, columns=["series", "component"])
    table = table.merge(pd.DataFrame({"period": ["2000", "2001"], "median": 1.0}), "cross")
    figure, panels = stacks(Canvas(FigureSettings()), table, pd.DataFrame({"factor": factors}))
    (legend,) = figure.legends
    key = {
        text.get_text(): patch.get_facecolor()
        for text, patch in zip(legend.texts, legend.get_patches(), strict=True)
    }
    assert list(key) == [*factors, "trend", "idiosyncratic"]
    assert len(set(key.values())) == 14
    for axes, own in panels:
        layers = [tuple(layer.get_facecolor()[0]) for layer in axes.collections]
        assert layers == [key[part] for part in own["component"].unique()]


def test_factors_past_the_palette_share_a_colour_that_no_named_one_has():
    names = [f"group {number}" for number in range(40)]
    shades = part_colours(names, pd.DataFrame({"factor": names}))
    assert list(shades.values()) == [*map(colour, range(8)), *[OTHER_FACTORS] * 32]
    some = part_colours([names[2], names[30]], pd.DataFrame({"factor": names}))
    assert some == {names[2]: colour(2), names[30]: colour(8)}


def test_the_files_have_their_title_and_truetype_fonts(tmp_path):
    canvas = Canvas(FigureSettings(dpi=50), failed=True)
    figure = canvas.finish(colour_bar(canvas), "Title", LONG)
    figure.save(tmp_path, "a")
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert FAILED_MARK.encode() in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    with Image.open(tmp_path / "a.png") as image:
        assert image.info["Title"] == f"{FAILED_MARK}\nTitle"


def test_no_matplotlibrc_is_read_and_a_rerun_changes_no_byte(tmp_path):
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
    assert [p.name for p in sources if statement.search(p.read_text("utf-8"))] == ["figure.py"]
