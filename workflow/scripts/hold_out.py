import pandas as pd

from comove.base.errors import ComoveError
from comove.base.tables import write_table
from comove.models.bayes.heldout import held_out_scores, rival_model
from comove.run.job import job, logger

with job(globals()) as rule:
    problem, name = rule.problem, rule.params.rival
    try:
        model = rival_model(problem, name)
    except ComoveError as error:
        logger.warning("warning: %s cannot be fitted, and is left out. %s", name, error)
        write_table(pd.DataFrame(columns=["period", "score"]), rule.output)
    else:
        write_table(held_out_scores(model, rule.params.seed), rule.output)
