"""`factors: auto`: the factors that the data show, tried in a short chain and mended if need be."""

from typing import Any

import numpy as np

from comove.base.arrays import Array
from comove.models.bayes.adequacy import DRAWS, Comparison, missed_movement, some_parts, stacked
from comove.models.bayes.discovery import Found, find_factors, with_group, with_slower
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import guided_start
from comove.models.interface import Problem
from comove.models.mcmc.posterior import each_series
from comove.models.static import FEWEST_MEMBERS
from comove.models.structure import with_factors

FORMAT_VERSION = 1
WARMUP, THIN = 400, 10
MOST_MENDS = 3
SWEEPS = (1 + MOST_MENDS) * (WARMUP + DRAWS * THIN)


def find_structure(problem: Problem) -> dict[str, Any]:
    """The content of structure.json. No seed and no order of the columns bears on it."""
    problem = problem._replace(panel=problem.panel[sorted(problem.panel)])
    plain = _model(problem, {}, [])
    panel = plain.evened.where(plain.ordinary.T)
    # Spread over their spans, slower series would pass for a group of their own.
    if len(faster := panel.columns.difference(list(problem.ties))) < FEWEST_MEMBERS:
        faster = panel.columns
    factors, clusters, evidence = find_factors(panel[faster])
    factors = with_slower(factors, panel[faster], problem.panel, problem.ties)
    evidence["trials"] = []
    for mends in range(1 + MOST_MENDS):
        found, loadings = _trial(_model(problem, factors, clusters))
        trial = {"factors": list(factors), "missed": found.data, "passed": not found.missed}
        evidence["trials"].append(trial)
        if not found.missed or mends == MOST_MENDS:
            break
        if (mended := with_group(factors, problem.panel.columns, loadings)) == factors:
            break
        factors = mended
    return {"format_version": FORMAT_VERSION} | Found(factors, clusters, evidence)._asdict()


def _model(problem: Problem, factors: dict[str, list[str]], clusters: list[list[str]]) -> Model:
    settings, groups = with_factors(problem.settings, factors, clusters)
    return Model.build(problem.panel, settings, groups, problem.ties)


def _trial(model: Model) -> tuple[Comparison, Array]:
    rng = np.random.default_rng(0)
    sampler = Sampler(model, guided_start(model, rng), rng)
    sampler.advance(WARMUP)
    draws = {name: values[None] for name, values in sampler.draw(DRAWS, THIN).items()}
    return missed_movement(stacked(list(map(some_parts, each_series(model, draws)))))
