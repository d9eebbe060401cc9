from comove.derive.fitted import Fitted
from comove.estimate.ml.model import LikelihoodModel
from comove.estimate.ml.store import read_starts
from comove.files import write_table
from comove.jobs.job import job
from comove.jobs.model import model_parts
from comove.present.exhibit import resolve

with job(globals()) as rule:
    model, starts = LikelihoodModel(*model_parts(rule)), read_starts(rule.input.starts)
    fit = Fitted(model, starts, dict(rule.params.groups))
    for name, function in rule.params.functions.items():
        write_table(resolve("derive", function)(fit), rule.output[name])
