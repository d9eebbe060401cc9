"""What the benchmarks have in common: the models, one core, and timing side by side."""

import argparse
import os
import platform
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from comove.data.read.sources import NotDownloaded
from comove.data.transform.clean import load_panel
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import guided_start
from comove.models.streams import Stream, generator
from comove.run.project import Project
from comove.settings.study import Study

ROOT = Path(__file__).resolve().parent.parent


def set_up(description: str | None, **options: int) -> argparse.Namespace:
    """Read the command line, and keep this process to one core where the system allows it."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--mirror", help="the folder with gdp_oecd.csv")
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print(f"{platform.machine()}, Python {platform.python_version()}, one core")
    return parser.parse_args()


def load(name: str, mirror: str | None = None) -> tuple[Study, pd.DataFrame]:
    """A bundled study and its panel. Noise of the same size stands in for a missing OECD file."""
    project = Project({"studies": name, "mirror": mirror})
    study = project[name]
    with suppress(NotDownloaded):
        return study, load_panel(study.data, project.finder(name)).panel
    print(f"{name}: no data file, so the data are SIMULATED. Pass --mirror for real data.")
    rng = np.random.default_rng(1)
    data = 2 + 2 * rng.standard_normal((143, 1)) + 3 * rng.standard_normal((143, 19))
    return study, pd.DataFrame(data, columns=study.data.series)


def study_model(name: str, mirror: str | None = None) -> Model:
    study, panel = load(name, mirror)
    return Model.build(panel, study.model, study.groups)


def second_model(model: Model) -> Model:
    """With the same panel and factors, and `defaults: 2`."""
    given = {"data": {"file": "data.csv"}, "model": {"factors": model.settings.factors}}
    settings = Study.model_validate(given).model
    return Model.build(model.panel, settings, model.described()["groups"], model.ties)


def enlarged(model: Model, series: int = 1, periods: int = 1) -> Model:
    """The model on simulated data: copies of its panel side by side or end to end, plus noise."""
    data = np.tile(model.panel.to_numpy(), (periods, series))
    data += np.random.default_rng(1).normal(0, 2, data.shape)
    names = [f"{name}{copy}" for copy in range(series) for name in model.panel]
    index = pd.period_range("1800Q1", periods=len(data), freq="Q").astype(str)
    membership = pd.concat([model.membership] * series).set_axis(names)
    groups = {
        group: list(membership.index[membership[factor]])
        for factor, group in model.settings.factor_groups.items()
    }
    return Model.build(pd.DataFrame(data, index, names), model.settings, groups)


def with_factors(model: Model, count: int) -> Model:
    factors = dict(list(model.settings.factor_groups.items())[:count])
    settings = model.settings.model_copy(update={"factors": factors})
    return Model.build(model.panel, settings, model.described()["groups"], model.ties)


def warmed_up(model: Model, sweeps: int = 500, chain: int = 1) -> Sampler:
    rng = generator(1, Stream.CHAIN, chain)
    sampler = Sampler(model, guided_start(model, rng), rng)
    sampler.advance(sweeps)
    return sampler


def time_each(tasks: Mapping[str, Callable[[int], object]], rounds: int = 15) -> dict[str, float]:
    """Median CPU seconds for one repeat of each task, which takes the number of repeats.

    The tasks take turns of about 0.1 s, so that a slow spell of the machine falls on all alike.
    """

    def seconds(task: Callable[[int], object], repeats: int) -> float:
        started = time.process_time()
        task(repeats)
        return (time.process_time() - started) / repeats

    for task in tasks.values():
        task(1)
    repeats = {name: max(1, int(0.1 / seconds(task, 20))) for name, task in tasks.items()}
    turns = [[seconds(task, repeats[name]) for name, task in tasks.items()] for _ in range(rounds)]
    return dict(zip(tasks, np.median(turns, axis=0), strict=True))
