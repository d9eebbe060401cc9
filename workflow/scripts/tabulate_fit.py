from comove.base.tables import write_table
from comove.models.ml.fit import Fitted
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.store import read_starts
from comove.present.exhibit import resolve
from comove.run.job import job
from comove.run.job_model import model_parts

with job(globals()) as rule:
    model, starts = LikelihoodModel(*model_parts(rule)), read_starts(rule.input.starts)
    fit = Fitted(model, starts, dict(rule.params.groups))
    for name, function in rule.params.functions.items():
        write_table(resolve("derive", function)(fit), rule.output[name])
