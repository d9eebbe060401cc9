"""Chains in rounds without the workflow, for the tests and for benchmarks/recovery.py."""

import numpy as np

from comove.base.files import write_json
from comove.models.bayes.modes import scored_modes
from comove.models.bayes.rounds import InBestMode, Lengthening, rounds_task
from comove.models.bayes.scouts import run_scouts
from comove.models.interface import Problem
from comove.models.mcmc.store import open_draws
from comove.settings.sampler import SamplerSettings, ScoutSettings
from simulated import frame, make_model

MERGING = {"rescale_factors": False, "signs": {}}


def in_rounds(model, folder, scouts=8, **sampler):
    """What the rules do. Returns the last record."""
    settings = SamplerSettings(**{"start": "guided", "warmup": 200, "thin": 2} | sampler)
    problem = Problem(model.panel, model.settings, model.described()["groups"], folder)
    problem = problem._replace(ties=model.ties)
    given = {"first": settings.first.model_dump(), "chains": settings.chains}
    given |= {"auto": settings.draws == "auto", "merging": MERGING, "scout_sweeps": 0}
    if settings.start == "best" and not (folder / "scouts.nc").exists():
        run_scouts(model, ScoutSettings(count=scouts, sweeps=600), 1, folder / "scouts.nc")
    steering = InBestMode if settings.start == "best" else Lengthening
    record = steering(problem, **given).run_through(settings.budget)
    write_json(record, folder / "rounds.json")
    rounds_task(problem, folder / "posterior.nc", **given)
    return record


def modes_of(record, folder):
    with open_draws(folder / "posterior.nc") as posterior:
        return scored_modes(posterior, record, folder).summary


def blocs(first, second, seed=0):
    """One factor for two unrelated blocs: it can be the cycle of either."""
    rng = np.random.default_rng(seed)
    cycles = rng.standard_normal((100, 2)).repeat([first, second], axis=1)
    data = 2 * cycles + rng.standard_normal(cycles.shape)
    return make_model(frame(data), loadings="constant", volatility="constant")
