from comove.base.files import write_json
from comove.data.vintages import load_vintage
from comove.models.bayes.nowcast import nowcast_record
from comove.models.bayes.update import Resampling
from comove.models.interface import Problem
from comove.run.job import job
from comove.settings.sampler import SamplerSettings

with job(globals()) as rule:
    problem, study, given = rule.problem, rule.study, rule.params

    def load(file: str) -> Problem:
        panel, ties = load_vintage(file, study.data, rule.finder, problem.panel)
        return problem._replace(panel=panel, ties=ties)

    seconds = float(rule.config["checkpoint_seconds"])
    how = Resampling(SamplerSettings(**given.sampler), **given.merging, checkpoint_seconds=seconds)
    record = nowcast_record(
        rule.folder, load, **given.vintages, **given.nowcast, how=how, stop=given.stop
    )
    write_json(record, rule.output)
