import pandas as pd

from comove.base.tables import read_table, write_table
from comove.data.history import History, origin_labels
from comove.evaluate.scores import compare_scores
from comove.run.job import job
from comove.run.job_files import finder
from comove.settings.data import DataSettings
from comove.settings.forecast import EvaluationSettings

with job(globals()) as rule:
    settings = EvaluationSettings(**rule.params.evaluation)
    scores = pd.concat(map(read_table, rule.input.scores), ignore_index=True)
    outcomes = History(DataSettings(**rule.params.data), finder(rule)).outcomes
    scales = outcomes.loc[: origin_labels(settings)[0]].std()
    write_table(scores, rule.output.scores)
    write_table(compare_scores(scores, scales, settings), rule.output.table)
