"""What an analysis is made of."""

from collections.abc import Callable
from enum import StrEnum, auto
from importlib import import_module
from typing import Any, NamedTuple

from comove.data.read.sources import Finder
from comove.models.interface import Offer
from comove.settings.analysis import Skippable
from comove.settings.study import Study


class Stage(StrEnum):
    """What an analysis waits for. Each stage's figures are one job, and so are its tables."""

    DATA = auto()
    CHECKS = auto()  # shown whatever the verdict
    ESTIMATES = auto()  # its tables are functions of a Subject
    COMPARISONS = auto()  # its tables are functions of a Family
    NOWCAST = auto()  # the same, and they wait for every vintage
    EVALUATION = auto()  # a target of its own, and no part of the report
    CONTEST = auto()  # the same
    SKIPPED = auto()  # as ESTIMATES, but made only when one of its files is a target


class Exhibit(NamedTuple):
    """A function of tables, which are given by name. The name `run` gives the whole `Outcome`."""

    function: Callable[..., Any]
    sources: tuple[str, ...]
    caption: str


def show(function: Callable[..., Any], sources: str, caption: str = "") -> Exhibit:
    return Exhibit(function, tuple(sources.split()), caption)


class Scope(NamedTuple):
    """What is known of a run before it starts."""

    study: Study
    finder: Finder
    tables: set[str]  # those of the analyses that have been chosen so far
    variants: dict[str, set[str]]  # those that are to be run, with their tables


class Analysis(NamedTuple):
    title: str
    needs: set[Offer] = set()  # of the fit
    wanted: Callable[[Scope], Any] = lambda scope: True
    stage: Stage = Stage.ESTIMATES
    settings: tuple[str, ...] = ()  # the sections of the study that its tables read
    tables: dict[str, Callable[..., Any]] = {}
    digits: int | None = 7  # of those that are functions of a Family; None for all
    figures: dict[str, Exhibit] = {}  # each takes a Canvas first, and returns a Figure
    printed: dict[str, Exhibit] = {}  # each returns a Grid
    findings: Exhibit | None = None  # sentences
    warnings: Exhibit | None = None  # sentences for the head of the report
    notice: Exhibit | None = None  # a box of its own there, or None
    text: Exhibit | None = None  # Blocks that open its section
    headline: bool = False  # its findings open the report, before the usual sentences
    lead: str | None = None  # one of its figures; the first analysis's heads the report
    of_factors: bool = False  # it is left out where the data turn out to have none
    optional: Skippable | None = None  # the name by which analysis.skip leaves it out
    folded: bool = False  # its section stands closed, at the end of the report

    @property
    def table_files(self) -> list[str]:
        return [f"tables/{name}.csv" for name in self.tables]

    @property
    def figure_files(self) -> list[str]:
        drawn = [f"figures/{name}.{end}" for name in self.figures for end in ("png", "pdf", "txt")]
        return drawn + [f"tables/{name}.tex" for name in self.printed]


def load(name: str, study: Study) -> Analysis:
    """One of NAMES. In its file it may be a function of the study."""
    file, _, member = name.partition(".")
    found = getattr(import_module(f"comove.analyses.{file}"), member or "ANALYSIS")
    return found if isinstance(found, Analysis) else found(study)
