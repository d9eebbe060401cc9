"""What each kind of model provides, and all that the rest of comove knows of it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager
from enum import Enum, auto
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pandas as pd

from comove.base.arrays import Array
from comove.base.ties import Ties
from comove.settings.model import ModelSettings
from comove.settings.sampler import ChainSettings, SamplerSettings
from comove.settings.study import Study

FOLDERS = {"bayes": "bayes", "ml": "ml", "drifting-regression": "regression"}
VERDICTS = ("convergence.json", "fit.json")  # a run has one or the other
STRUCTURE = "structure.json"  # with `factors: auto`, the factors that were found


class Offer(Enum):
    """What a fit can give an analysis."""

    CHAINS = auto()
    FACTOR_DRAWS = auto()  # with those of their dynamics, and of the errors'
    KNOWN_FACTORS = auto()  # settled before the estimation
    POINT_ESTIMATE = auto()  # the best of several optima
    CHANGING_VARIANCES = auto()
    OUTLIERS = auto()
    MODES = auto()
    ROUNDS = auto()  # the chains went on until they passed, or the budget was spent
    TRENDS = auto()
    EXTRAORDINARY_PERIODS = auto()


class Problem(NamedTuple):
    """What a model is fitted to, and the folder of its run."""

    panel: pd.DataFrame
    settings: ModelSettings
    groups: dict[str, list[str]]
    folder: Path = Path()
    ties: Ties = {}


class Verdict(NamedTuple):
    """Pass, fail, or so much more."""

    record: dict[str, Any]  # has `passed`, a `message` and `cautions`
    tables: dict[str, pd.DataFrame]  # the evidence
    more: float = 0.0  # if only the length is at fault: about how many times as long would do

    def of_round(self, length: ChainSettings) -> dict[str, Any]:
        """The record, with what it takes to choose the next round's length."""
        return self.record | {"more": self.more, "sampler": length.model_dump()}


class Components(Protocol):
    """One series of a fit. Both tables have `series`, `period`, `median`, `lower` and `upper`."""

    def loadings(self) -> pd.DataFrame:
        """By `factor`."""

    def variances(self) -> pd.DataFrame:
        """By `component` and `measure`, which is variance or share."""


class Fit(Protocol):
    @property
    def panel(self) -> pd.DataFrame: ...

    def factors(self) -> pd.DataFrame:
        """With `factor`, `period`, `median`, `lower` and `upper`."""

    def series(self) -> Iterator[Components]:
        """In the panel's order, with one in memory at a time."""


class Mixture(NamedTuple):
    """Equally likely normals, along the leading axes."""

    mean: Array
    variance: Array


class Forecast(NamedTuple):
    density: Mixture  # [component, series, horizon]
    rhat: float = float("nan")  # the largest, over the predictive means


class Kind(ABC):
    verdict_file: str
    verdict_tables: tuple[str, ...]
    paths_held = 0
    """For each series, how many paths with all their draws an analysis holds in memory at once."""

    @abstractmethod
    def offers(self, study: Study) -> set[Offer]: ...

    @abstractmethod
    def open(self, problem: Problem, files: list[Path]) -> AbstractContextManager[Any]:
        """The `Fit`, from its files: the posterior, or the batches of starts."""

    def forecast(self, problem: Problem, sampler: SamplerSettings, horizon: int) -> Forecast:
        """A quick fit's densities, for a kind whose studies may have an `evaluation`."""
        raise NotImplementedError


def kind_of(settings: ModelSettings) -> Kind:
    kind: Kind = import_module(f"comove.models.{FOLDERS[settings.kind]}.kind").KIND
    return kind


def in_batches(count: int, size: int) -> list[list[int]]:
    """The numbers from 1 to `count`, shared among jobs."""
    numbers = list(range(1, count + 1))
    return [numbers[first : first + size] for first in range(0, count, size)]
