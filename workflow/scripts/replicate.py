from comove.check.calibration import rank_truths
from comove.estimate.model import Model
from comove.files import write_table
from comove.jobs.job import job
from comove.jobs.model import model_parts
from comove.settings.sampler import CalibrationSettings

with job(globals()) as rule:
    settings = CalibrationSettings(**rule.params.calibration)
    ranks = rank_truths(
        Model.build(*model_parts(rule)), settings, rule.params.seed, rule.params.replications
    )
    write_table(ranks, rule.output.ranks)
