"""What each kind of model provides, and all that the rest of comove knows of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from enum import Enum, auto
from importlib import import_module
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pandas as pd

from comove.base.arrays import Array
from comove.base.ties import Ties
from comove.settings.model import ModelSettings
from comove.settings.sampler import SamplerSettings

if TYPE_CHECKING:  # so that a change to another section of the settings resamples nothing
    from comove.settings.data import DataSettings
    from comove.settings.study import Study

FOLDERS = {"bayes": "bayes", "ml": "ml", "drifting-regression": "regression"}
STRUCTURE = "structure.json"  # with `factors: auto`, the file of the task that all others wait for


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
    """What a model is fitted to, and the folder of its tasks' files."""

    panel: pd.DataFrame
    settings: ModelSettings
    groups: dict[str, list[str]]
    folder: Path = Path()
    other_panel: pd.DataFrame | None = None  # for a task that asks for `other_data`
    checkpoint_seconds: float = inf
    threads: int = 1
    ties: Ties = {}
    vintage: "Callable[[str], Problem] | None" = None  # the same, on one of a task's `vintages`


class Task(NamedTuple):
    """A piece of the estimation that can run by itself, once the files in `after` are there.

    `work(problem, path, **settings)` writes the file, going on from what a killed call has saved.
    """

    file: str
    work: Callable[..., None]
    settings: dict[str, Any]  # as JSON; with the problem, they decide the result
    after: tuple[str, ...] = ()
    sweeps: int = 0  # or as much work, for a cluster's time limit
    other_data: "DataSettings | None" = None
    archived: tuple[str, ...] = ()  # those of its files that a bundle holds
    vintages: tuple[str, ...] = ()  # files of the same series as the study's


class Verdict(NamedTuple):
    """Pass, fail, or so much more."""

    record: dict[str, Any]  # has `passed`, a `message` and `cautions`
    tables: dict[str, pd.DataFrame]  # the evidence
    more: float = 0.0  # if only the length is at fault: about how many times as long would do
    written: tuple[Path, ...] = ()  # further tables, which are in files already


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
    threaded = False  # whether a chain can use several cores

    @abstractmethod
    def offers(self, study: "Study") -> set[Offer]: ...

    @abstractmethod
    def tasks(self, study: "Study") -> list[Task]:
        """The chains, scouts or starts, and the tasks that prepare and combine them."""

    @abstractmethod
    def fit_files(self, study: "Study") -> list[str]:
        """The tasks' files that make up the fit."""

    @abstractmethod
    def open(self, problem: Problem, files: list[str]) -> AbstractContextManager[Any]:
        """The `Fit`, from those files."""

    @abstractmethod
    def judge(self, fit: Any, problem: Problem) -> Verdict: ...

    def on_request(self, study: "Study") -> list[Task]:
        """Further files of the estimation that can be targets."""
        return []

    def rounds(self, study: "Study") -> Task | None:
        """If the tasks depend on the verdicts so far: the one behind rounds.json.

        Its work also takes a `step` of a round, or the `steps` of one that is over.
        """
        return None

    def contests(self, study: "Study") -> list[Task]:
        """Tasks that score the model and its near neighbours on held-out cells, if the kind can."""
        return []

    def calibration(self, study: "Study") -> list[Task]:
        """Tasks that fit simulated data and rank the true values, if the kind can."""
        return []

    def nowcasts(self, study: "Study", vintages: dict[str, str]) -> list[Task]:
        """One for each file, by its date, if the kind's studies may have a `nowcast`."""
        raise NotImplementedError

    def forecast(self, problem: Problem, sampler: SamplerSettings, horizon: int) -> Forecast:
        """A quick fit's densities, for a kind whose studies may have an `evaluation`."""
        raise NotImplementedError


def kind_of(settings: ModelSettings) -> Kind:
    kind: Kind = import_module(f"comove.models.{FOLDERS[settings.kind]}.kind").KIND
    return kind


def in_batches(count: int, size: int) -> list[list[int]]:
    """The numbers from 1 to `count`, shared among tasks."""
    numbers = list(range(1, count + 1))
    return [numbers[first : first + size] for first in range(0, count, size)]
