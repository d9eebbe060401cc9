"""What the catalogue is made of.

Snakemake reads the catalogue at every start, so it names functions and does not import them.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple


class Exhibit(NamedTuple):
    """A figure, or a table laid out for print."""

    function: str  # in `present`, as module.name; it takes the tables, after a Canvas for a figure
    tables: tuple[str, ...]  # in tables/
    caption: str


class Analysis(NamedTuple):
    title: str
    needs: set[str]  # the features, from `Project.features`, of a run that it suits
    tables: dict[str, str] = {}  # made from the estimates, by these functions in `derive`
    figures: dict[str, Exhibit] = {}
    printed: dict[str, Exhibit] = {}
    findings: Exhibit | None = None  # a function that gives sentences
    warnings: Exhibit | None = None  # the same, for the head of the report
    settings: tuple[str, ...] = ()  # the sections of the study that its tables depend on
    check: bool = False  # drawn whatever the verdict; the others need a pass, or `warn`
    on_request: bool = False  # a target of its own, and no part of the report

    @property
    def exhibits(self) -> list[Exhibit]:
        return [*self.figures.values(), *self.printed.values()]


def resolve(package: str, name: str) -> Callable[..., Any]:
    module, function = name.split(".")
    return getattr(import_module(f"comove.{package}.{module}"), function)


def source_file(package: str, name: str) -> Path:
    return Path(__file__).parent.parent / package / f"{name.partition('.')[0]}.py"
