from comove.derive.fitted import Fitted
from comove.derive.ml_tables import TABLES
from comove.estimate.ml.model import LikelihoodModel
from comove.estimate.ml.store import read_starts
from comove.files import write_table
from job import job
from study_model import model_parts

with job(globals()) as rule:
    model, starts = LikelihoodModel(*model_parts(rule)), read_starts(rule.input.starts)
    fit = Fitted(model, starts, dict(rule.params.groups))
    for name, path in rule.output.items():
        write_table(TABLES[name](fit), path)
