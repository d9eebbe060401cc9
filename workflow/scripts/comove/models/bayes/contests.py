"""A study's model against its near neighbours, on held-out cells."""

from typing import Any

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.base.progress import progress
from comove.models.bayes.heldout import FOLDS, folds, slabs
from comove.models.bayes.model import Model
from comove.models.bayes.start import guided_start
from comove.models.interface import Problem
from comove.settings.model import ModelSettings

FOLD_SWEEPS = 3000
SWEEPS = FOLDS * FOLD_SWEEPS
EXTRA = "one more"  # the name of a further factor, and of its group


def rivals(settings: ModelSettings) -> list[str]:
    """Each differs from the study in one thing."""
    loadings = "constant" if settings.loadings == "drifting" else "drifting"
    volatility = "constant" if settings.volatility == "stochastic" else "stochastic"
    return [
        "study",
        f"{loadings}-loadings",
        f"{volatility}-volatility",
        "more-factors",
        "fewer-factors",
    ]


def rival_model(problem: Problem, name: str) -> Model:
    """A further factor is for all series but one. The one to go is the last."""
    given: dict[str, Any] = problem.settings.model_dump()
    groups, factors = dict(problem.groups), given["factors"]
    choice, _, what = name.partition("-")
    if what in ("loadings", "volatility"):
        given[what] = choice
    elif name == "fewer-factors" and not factors:
        raise ComoveError("The model has no factor to take away.")
    elif name == "fewer-factors" and factors == 1:
        given["factors"] = {}
    elif what and isinstance(factors, int):
        given["factors"] += 1 if choice == "more" else -1
    elif name == "more-factors":
        groups[EXTRA], given["factors"] = sorted(problem.panel)[1:], factors | {EXTRA: EXTRA}
    elif name == "fewer-factors":
        factors.popitem()
    return Model.build(problem.panel, ModelSettings(**given), groups, problem.ties)


def held_out_scores(model: Model, seed: int) -> pd.DataFrame:
    """A row for each slab. The starts are made from the cells that are not hidden."""
    found = folds(model, lambda blind, rng, _: guided_start(blind, rng), seed, FOLD_SWEEPS)
    scores = np.sum([own for own, *_ in progress(found, FOLDS, "scoring")], axis=0)
    return pd.DataFrame(
        {"period": [model.panel.index[s.start] for s in slabs(model)], "score": scores}
    )
