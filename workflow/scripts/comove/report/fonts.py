"""The fonts of the figures, and how much room a text takes in them. Lengths are in points."""

import logging
import textwrap
from contextlib import suppress
from functools import cache
from pathlib import Path

from comove.base.cache import cache_folder
from comove.base.files import replacing
from comove.report.plotting import (
    FontEntry,
    FontProperties,
    Outline,
    RendererAgg,
    TextPath,
    fontManager,
    matplotlib,
)

LATIN = "DejaVu Sans, Latin only"
LATIN_LETTERS = [*range(0x20, 0x180), *map(ord, "–—‘’“”…€−")]
FILES = {400: "DejaVuSans.ttf", 700: "DejaVuSans-Bold.ttf"}  # by weight

# For the scripts that matplotlib's own font lacks, whichever of these are installed.
OTHER_FONTS = (
    "Noto Sans CJK",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "WenQuanYi",
    "Arial Unicode",
)
MEASURER = RendererAgg(1, 1, 72)  # at 72 dots an inch, a dot is a point

logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # of a fallback with no bold


@cache
def families() -> list[str]:
    """The fonts in which to look for a letter, in order.

    Each PDF cuts the letters that it uses out of their font. Out of the whole of DejaVu Sans that
    takes longer than the drawing, so a small copy with the usual letters comes first.
    """
    folder, small = cache_folder() / "fonts" / matplotlib.__version__, []
    with suppress(OSError):  # with no room for the copy, figures only take longer
        for weight, name in FILES.items():
            if not (folder / name).exists():
                with replacing(folder / name) as target:
                    _copy_latin(Path(matplotlib.get_data_path(), "fonts", "ttf", name), target)
            entry = FontEntry(fname=str(folder / name), name=LATIN, weight=weight, size="scalable")
            fontManager.ttflist.append(entry)
        small = [LATIN]
    others = {font.name for font in fontManager.ttflist if font.name.startswith(OTHER_FONTS)}
    return [*small, "DejaVu Sans", *sorted(others)]


def _copy_latin(source: Path, target: Path) -> None:
    from fontTools import subset  # needed only once

    options = subset.Options(hinting=False, legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]  # `kern` has the kerning too
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=LATIN_LETTERS)
    with subset.load_font(source, options, dontLoadGlyphNames=True) as font:
        cutter.subset(font)
        font.save(target)


@cache
def font(size: float, weight: str = "normal") -> FontProperties:
    return FontProperties(size=size, weight=weight)


@cache
def width(text: str, size: float, weight: str = "normal") -> float:
    """Of the longest line."""
    measure = MEASURER.get_text_width_height_descent
    return max(measure(line, font(size, weight), False)[0] for line in text.split("\n"))


@cache
def outline(text: str, size: float) -> Outline:
    return TextPath((0, 0), text, prop=font(size))


def wrapped(text: str, size: float, room: float, whole_words: bool = False) -> str:
    """The text, in lines that fit the room."""
    lines, letters = text, len(text)
    while (excess := width(lines, size) / room) > 1 and letters > 1:
        longest = min(max(map(len, lines.split("\n"))), letters)
        letters = max(int(longest / excess), 1)
        lines = textwrap.fill(text, letters, break_long_words=not whole_words)
    return lines


def shortened(text: str, size: float, room: float) -> str:
    """The text, less the middle of any line that does not fit the room."""
    lines = []
    for whole in text.split("\n"):
        line, kept = whole, len(whole) // 2
        while width(line, size) > room and kept > 1:
            kept -= 1
            line = f"{whole[:kept]}…{whole[-kept:]}"
        lines.append(line)
    return "\n".join(lines)
