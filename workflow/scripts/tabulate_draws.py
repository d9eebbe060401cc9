import json

from comove.base.tables import write_table
from comove.derive.subject import Subject
from comove.models.mcmc.store import open_draws
from comove.present.exhibit import resolve
from comove.run.job import job
from comove.run.job_files import finder
from comove.settings.analysis import AnalysisSettings, PairSettings, ReferenceSettings
from comove.settings.forecast import ForecastSettings

SCHEMAS = {
    "analysis": AnalysisSettings,
    "reference": ReferenceSettings,
    "pairs": PairSettings,
    "forecast": ForecastSettings,
}

with job(globals()) as rule, open_draws(rule.input.posterior) as posterior:
    given = json.loads(rule.params.settings)
    given |= {key: SCHEMAS[key](**given[key]) for key in given.keys() & SCHEMAS}
    subject = Subject(posterior, finder=finder(rule), **given)
    for name, function in rule.params.functions.items():
        write_table(resolve("derive", function)(subject), rule.output[name])
