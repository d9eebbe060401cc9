from pathlib import Path

from comove.base.files import read_json
from comove.models.bayes.model import Model
from comove.models.mcmc.chain import run_chain
from comove.models.regression.model import Regression
from comove.run.job import job
from comove.run.job_model import model_parts
from comove.settings.sampler import ChainSettings

with job(globals()) as rule:
    panel, settings, groups = model_parts(rule)
    model: Model | Regression
    if rule.input.basis:
        model = Regression.build(panel, settings, read_json(rule.input.basis[0]))
    else:
        model = Model.build(panel, settings, groups)
    path, sampler = Path(rule.output.chain), ChainSettings(**rule.params.sampler)
    saved = path.parent / ".saved" / path.name
    # The interval is no param, as it cannot change the draws.
    number, seconds = int(rule.wildcards.chain), float(rule.config["checkpoint_seconds"])
    run_chain(model, sampler, number, rule.params.scout_sweeps, path, saved, seconds)
