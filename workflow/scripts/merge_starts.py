import pandas as pd

from comove.base.files import write_json
from comove.base.tables import write_table
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.optima import judge_fit
from comove.models.ml.store import read_starts
from comove.run.job import job
from comove.run.job_model import model_parts

with job(globals()) as rule:
    verdict = judge_fit(LikelihoodModel(*model_parts(rule)), read_starts(rule.input.starts))
    write_json(verdict, rule.output.verdict)
    write_table(pd.DataFrame(verdict["starts"]), rule.output.table)
