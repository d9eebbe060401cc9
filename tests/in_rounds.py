"""Chains in rounds without the workflow, for the tests and for benchmarks/recovery.py."""

import numpy as np

from comove.models.bayes.kind import KIND
from comove.models.bayes.modes import find_modes
from comove.models.bayes.scouts import read_modes, run_scouts, score_modes, write_modes
from comove.models.interface import Problem
from comove.models.mcmc import rounds
from comove.models.mcmc.chain import sample
from comove.models.mcmc.convergence import check_convergence
from comove.models.mcmc.store import open_draws
from comove.settings.sampler import SamplerSettings, ScoutSettings
from simulated import frame, make_model


def choose_mode(model, folder, scouts):
    run_scouts(model, ScoutSettings(count=scouts, sweeps=600), 1, folder / "scouts.nc")
    with open_draws(folder / "scouts.nc") as file:
        write_modes(score_modes(model, file, 1), folder / "scouts.json")


def in_rounds(model, folder, scouts=8, **sampler):
    """What the rules do. Returns the verdict of each round."""
    settings = SamplerSettings(**{"start": "guided", "warmup": 200, "thin": 2} | sampler)
    problem = Problem(model.panel, model.settings, model.described()["groups"], folder, model.ties)
    chains = [folder / f"{number}.nc" for number in range(1, settings.chains + 1)]
    if settings.start == "best" and not (folder / "scouts.json").exists():
        choose_mode(model, folder, scouts)

    def one_round(length):
        for number, path in enumerate(chains, start=1):
            chain, origin = KIND.start_chain(problem, length, number, 0)
            sample(chain, length, number, origin, path)
        KIND.merge(chains, folder / "posterior.nc", False, {})
        with open_draws(folder / "posterior.nc") as posterior:
            return check_convergence(posterior).of_round(length)

    return rounds.in_rounds(settings, one_round)


def modes_of(folder):
    with open_draws(folder / "posterior.nc") as chains, open_draws(folder / "scouts.nc") as scouts:
        return find_modes(chains, scouts, read_modes(folder / "scouts.json")).summary


def blocs(first, second, seed=0):
    """One factor for two unrelated blocs: it can be the cycle of either."""
    rng = np.random.default_rng(seed)
    cycles = rng.standard_normal((100, 2)).repeat([first, second], axis=1)
    data = 2 * cycles + rng.standard_normal(cycles.shape)
    return make_model(frame(data), loadings="constant", volatility="constant")
