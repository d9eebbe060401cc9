import pandas as pd

from comove.analyses.forecast import compare_scores
from comove.base.tables import read_table, write_table
from comove.data.history import History, origin_labels
from comove.run.job import job

with job(globals()) as rule:
    settings = rule.study.evaluation
    assert settings
    scores = pd.concat(map(read_table, rule.input), ignore_index=True)
    outcomes = History(rule.study.data, rule.finder).outcomes
    scales = outcomes.loc[: origin_labels(settings)[0]].std()
    write_table(scores, rule.output)
    write_table(compare_scores(scores, scales, settings), rule.folder / "tables/evaluation.csv")
