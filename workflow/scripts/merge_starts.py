import pandas as pd

from comove.check.optima import judge_fit
from comove.estimate.ml.model import LikelihoodModel
from comove.estimate.ml.store import read_starts
from comove.files import write_json, write_table
from comove.jobs.job import job
from comove.jobs.model import model_parts

with job(globals()) as rule:
    verdict = judge_fit(LikelihoodModel(*model_parts(rule)), read_starts(rule.input.starts))
    write_json(verdict, rule.output.verdict)
    write_table(pd.DataFrame(verdict["starts"]), rule.output.table)
