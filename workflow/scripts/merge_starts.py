from pathlib import Path

import pandas as pd

from comove.base.files import write_json
from comove.base.tables import write_table
from comove.models.ml.kind import KIND
from comove.models.ml.optima import judge_fit
from comove.run.job import job

with job(globals()) as rule, KIND.open(rule.problem, list(map(Path, rule.input.starts))) as fit:
    verdict = judge_fit(fit.model, fit.starts)
    write_table(pd.DataFrame(verdict["starts"]), rule.folder / "tables/starts.csv")
    write_json(verdict, rule.output)
