"""Where data come from, and how a file is to be read."""

import codecs
import re
from collections import Counter
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from comove.settings.base import Period, Settings


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


Names = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]


class Source(Settings):
    """An entry of the registry."""

    file: str
    """The file's name in resources/data/, in a mirror, or among the downloads."""
    sha256: str | None = Field(default=None, pattern="^[0-9a-f]{64}$")
    """None for data that are revised."""
    address: str | None = None
    """Where to download it. Bundled files have none."""
    heading: str | None = None
    """With no checksum: text that the first line of a download must hold."""
    example: str | None = None
    """For an entry with {key} in it: a key."""
    codes: str | None = None
    """For an entry with {key} in it: what its codes are, for one who gave a wrong one."""
    description: str
    provider: str
    terms: str
    citation: str


class Columns(Settings):
    """Headings, for a file in which they cannot be recognised."""

    series: Names = []
    """What names the series. Several headings give names of several words."""
    period: Names = Field(default=[], max_length=2)
    """One heading, or those of the years and of the quarters or months."""
    value: str | None = None


class Area(NamedTuple):
    """A part of a sheet. Lines count from 1 and include the last; columns are as in a slice."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def of(cls, text: str) -> Self:
        """From A5:F200. With no letters it has all columns, and with no last number all lines."""
        if not (found := re.fullmatch(r"([A-Z]{0,3})(\d*):([A-Z]{0,3})(\d*)", text.upper())):
            raise ValueError(f"'{text}' is no range. Write it like A5:F200.")
        left, right = (
            sum(26**place * (ord(letter) - 64) for place, letter in enumerate(reversed(letters)))
            for letters in (found[1], found[3])
        )
        area = cls(int(found[2] or 1), int(found[4] or 10**9), max(left - 1, 0), right or 10**9)
        if area.top > area.bottom or area.left >= area.right:
            raise ValueError(f"'{text}' ends before it starts. Write it like A5:F200.")
        return area

    def __str__(self) -> str:
        def letters(number: int) -> str:
            return letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""

        return f"{letters(self.left + 1)}{self.top}:{letters(self.right)}{self.bottom}"


class Reading(Settings):
    """What settles a file that could be read in more than one way."""

    sheet: str | None = None
    """Of a workbook; or a file in a zip archive."""
    range: str | None = None
    """The part of a sheet or text file that holds the table and its headings, such as A5:F200."""
    start: Period | None = None
    """The first period, in place of the file's own. Each row or column is then the next one."""
    repeat: int | None = Field(default=None, ge=1)
    """Where the periods come several times and no column says why: which time to take."""
    layout: Literal["columns", "rows", "long"] | None = None
    """Where the series are."""
    columns: Columns = Columns()
    filter: dict[str, Names] = {}
    """For a heading, the values to keep."""
    frequency: Literal["annual", "quarterly", "monthly", "mixed"] | None = None
    """mixed keeps slower series as they are, tied to the faster periods within them."""
    aggregate: Literal["mean", "sum", "first", "last"] | None = None
    """How more frequent series are brought to `frequency`; with mixed, daily ones to months."""
    decimal: Literal["point", "comma"] | None = None
    brackets: Literal["negative", "provisional"] | None = None
    """What they mean round a number, as in (1.5)."""
    dates: Literal["day-first", "month-first"] | None = None
    century: int | None = Field(default=None, ge=1000, le=2100, multiple_of=100)
    """For two-digit years: the century of the first, such as 1900."""
    fiscal_shift: int | None = Field(default=None, ge=-11, le=11)
    """Months from January to the start of the fiscal year of the same number: 3 for April."""
    missing: Names = []
    """Marks for no value, besides the usual ones."""
    encoding: str | None = None
    delimiter: str | None = Field(default=None, pattern=r'^([^"\w\r\n]|tab|space)$')
    vintage: str = Field(default="first", pattern=r"^\w[\w.-]*$")
    """For a source that is revised: a label for the download. A new label fetches it again."""

    @field_validator("range")
    @classmethod
    def _sound_range(cls, text: str | None) -> str | None:
        if text is not None:
            Area.of(text)
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(name or "utf-8").name)
        except LookupError:
            raise ValueError(f"'{name}' is not known. Use a name such as cp1252.") from None
        return name


class Origin(Reading):
    source: Any = None
    file: Any = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.source is None) == (self.file is None):
            raise ValueError("give either source, a name in the registry, or file, a path.")
        return self


class Part(Origin):
    """One file of several."""

    source: str | None = None
    file: str | None = None


Entry = Annotated[
    Annotated[str, Tag("path")] | Annotated[Part, Tag("with settings")],
    Discriminator(lambda given: "with settings" if isinstance(given, dict | Part) else "path"),
]
Entries = Annotated[
    list[Entry], BeforeValidator(_as_list, json_schema_input_type=str | list[Entry])
]


class Files(Origin):
    source: Names | None = Field(default=None, min_length=1)
    """A name in resources/sources.yaml, or a list of names to join."""
    file: Entries | None = Field(default=None, min_length=1)
    """A path relative to the study file, or a list of files to join."""
    series: list[str] | None = Field(default=None, min_length=1)
    """Default: all."""
    exclude: Names = []
    """Series to leave out."""

    @property
    def parts(self) -> list[Part]:
        """The files one by one, each with the ways of reading that are set for all."""
        shared = self.model_dump(include=set(Reading.model_fields))
        key, entries = ("source", self.source) if self.source else ("file", self.file or [])
        own = (
            e.model_dump(exclude_defaults=True) if isinstance(e, Part) else {key: e}
            for e in entries
        )
        return [Part(**shared | entry) for entry in own]

    @property
    def mixed(self) -> bool:
        return any(part.frequency == "mixed" for part in self.parts)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_repeats("series", self.series or [])
        if any(part.aggregate and not part.frequency for part in self.parts):
            raise ValueError("aggregate needs a frequency: annual, quarterly or monthly.")
        return self


class SeriesTable(Settings):
    """A file with a row for each series, which gives groups and labels.

    With mixed frequencies or a nowcast, it may be the New York Fed's specification sheet.
    """

    file: str
    reading: Reading = Reading()
    series: str = "series"
    """The heading of the series' names."""
    groups: Names = []
    """Headings. Each value under them becomes a group."""
    label: str | None = None
    """The heading of the names to show in figures and printed tables."""


def refuse_repeats(key: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{key} lists {name} {count} times. Keep one.")
