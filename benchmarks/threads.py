"""A sweep of `defaults: 2` on SIMULATED panels, with one thread and with more."""

import os

import numpy as np

from comove.models.bayes.model import Model
from comove.settings.study import Study
from shared import time_each, warmed_up
from simulated import frame

STUDY = {"data": {"file": "data.csv"}, "model": {"factors": {"world": "all"}}}
SETTINGS = Study.model_validate(STUDY).model
SIZES = (32, 160), (250, 260), (1000, 300)


def main() -> None:
    rng = np.random.default_rng(1)
    for series, periods in SIZES:
        data = rng.normal(size=(periods, 1)) + 2 * rng.normal(size=(periods, series))
        model, tasks = Model.build(frame(data), SETTINGS, {}), {}
        for threads in range(1, (os.cpu_count() or 1) + 1):
            sampler = warmed_up(model, 120)
            sampler.threads, tasks[str(threads)] = threads, sampler.advance
        times = time_each(tasks, 7)
        gains = ", ".join(f"{times['1'] / own:.2f} with {count}" for count, own in times.items())
        print(f"{series} x {periods}: {1e3 * times['1']:.2f} ms a sweep; a gain of {gains}")


if __name__ == "__main__":
    main()
