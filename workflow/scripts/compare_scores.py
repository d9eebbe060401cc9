import pandas as pd

from comove.analyses.evaluation import compare_scores
from comove.base.tables import read_table, write_table
from comove.data.history import History, origin_labels
from comove.run.inputs import finder_of
from comove.run.job import job
from comove.settings.data import DataSettings
from comove.settings.forecast import EvaluationSettings

with job(globals()) as rule:
    settings = EvaluationSettings(**rule.given["study"]["evaluation"])
    batches = (read_table(rule.folder / name) for name in rule.given["reads"])
    scores = pd.concat(batches, ignore_index=True)
    outcomes = History(DataSettings(**rule.given["study"]["data"]), finder_of(rule)).outcomes
    scales = outcomes.loc[: origin_labels(settings)[0]].std()
    write_table(scores, rule.output)
    write_table(compare_scores(scores, scales, settings), rule.folder / "tables/evaluation.csv")
