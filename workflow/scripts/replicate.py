from comove.base.errors import ComoveError
from comove.base.tables import write_table
from comove.models.bayes.calibration import rank_truths
from comove.models.bayes.model import Model
from comove.run.job import job
from comove.settings.sampler import CalibrationSettings

with job(globals()) as rule:
    problem, settings = rule.problem, CalibrationSettings(**rule.params.calibration)
    if not problem.settings.factors:
        raise ComoveError("calibrate: the data have no factor. Name one under model.factors.")
    ranks = rank_truths(Model.of(problem), settings, rule.params.seed, rule.params.numbers)
    write_table(ranks, rule.output)
