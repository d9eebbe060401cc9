"""Maximum likelihood, as the rest of comove sees it."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from comove.models.interface import Kind, Offer, Problem
from comove.settings.study import Study

if TYPE_CHECKING:
    from comove.models.ml.estimates import Estimates


class MaximumLikelihood(Kind):
    verdict_file = "fit.json"
    verdict_tables = ("starts",)

    def offers(self, study: Study) -> set[Offer]:
        return {Offer.POINT_ESTIMATE}

    def open(self, problem: Problem, files: list[Path]) -> AbstractContextManager["Estimates"]:
        from comove.models.ml.estimates import Estimates  # slow to import
        from comove.models.ml.model import LikelihoodModel
        from comove.models.ml.starts import read_starts

        model = LikelihoodModel(problem.panel, problem.settings, problem.groups)
        starts = read_starts(files)
        return nullcontext(Estimates(model, starts, problem.groups))


KIND = MaximumLikelihood()
