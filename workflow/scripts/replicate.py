from comove.base.tables import write_table
from comove.models.bayes.calibration import rank_truths
from comove.models.bayes.model import Model
from comove.run.job import job
from comove.run.job_model import model_parts
from comove.settings.sampler import CalibrationSettings

with job(globals()) as rule:
    settings = CalibrationSettings(**rule.params.calibration)
    ranks = rank_truths(
        Model.build(*model_parts(rule)), settings, rule.params.seed, rule.params.replications
    )
    write_table(ranks, rule.output.ranks)
