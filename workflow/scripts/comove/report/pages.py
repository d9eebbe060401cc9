"""report.html, one self-contained page for a study, and the index of studies."""

import base64
import gzip
import io
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from comove import __version__
from comove.base.files import read_json

if TYPE_CHECKING:
    from comove.report.grid import Grid

TEMPLATES = Path(__file__).with_name("templates")
LARGE_PICTURE = 150_000  # bytes


class Notice(NamedTuple):
    """A box at the head of the page."""

    lines: list[str]
    style: str = "caution"  # or passed, or failed


class Listing(NamedTuple):
    title: str
    entries: list[str]
    numbered: bool = False


class Verbatim(NamedTuple):
    """Text to be copied."""

    title: str
    verbatim: str
    prose: bool = False


class Explorer(NamedTuple):
    """What explorer.js shows, series by series."""

    content: dict[str, Any]

    @property
    def packed(self) -> str:
        """Compressed for the page's size. As base64, no name in it can be taken for markup."""
        text = json.dumps(self.content, separators=(",", ":"), allow_nan=False)
        return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


Block: TypeAlias = "str | Listing | Grid | Verbatim | Explorer"


class Picture(NamedTuple):
    path: Path
    caption: str
    tables: tuple[str, ...]  # that it is drawn from

    @property
    def encoded(self) -> str:
        """As PNG. A large one is cut to 256 colours, which takes it to about a third."""
        content = self.path.read_bytes()
        if len(content) > LARGE_PICTURE:
            from PIL import Image

            with Image.open(self.path, formats=["png"]) as image:
                small = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
            # The method averages like colours, which leaves white a shade darker than the page.
            small.putpalette([255 if level > 252 else level for level in small.getpalette() or []])
            small.save(stream := io.BytesIO(), "png")
            content = stream.getvalue()
        return base64.b64encode(content).decode()


class Section(NamedTuple):
    key: str
    title: str
    findings: list[str]
    text: list[Block]
    pictures: list[Picture]
    printed: list[tuple[str, str, "Grid"]]  # the name of its files, and its caption
    folded: bool


def render(template: str, **values: Any) -> str:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined  # few jobs need it

    loader = FileSystemLoader(TEMPLATES)
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template(f"{template}.html.jinja").render(version=__version__, **values)


def without_data(page: str) -> str:
    """A report less its explorer, from which the data could be read back."""
    note = "<p>This copy leaves out the series, as some of their files are withheld.</p>"
    return re.sub("(?s)<!-- data -->.*?<!-- end of data -->", note, page)


def render_index(results: Path) -> str:
    """Links to every report in the folder, whichever run made it."""

    def reports(parent: Path) -> dict[str, Any]:
        found = sorted(path.parent for path in parent.glob("*/findings.json"))
        return {
            f.name: read_json(f / "findings.json") for f in found if (f / "report.html").exists()
        }

    studies = reports(results)
    variants = {name: reports(results / name / "variants") for name in studies}
    return render("index", studies=studies, variants=variants)
