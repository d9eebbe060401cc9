from pathlib import Path

from comove.estimate.chain import run_chain
from comove.estimate.model import Model
from comove.settings.sampler import ChainSettings
from job import job
from study_model import model_parts

with job(globals()) as rule:
    path, settings = Path(rule.output.chain), ChainSettings(**rule.params.sampler)
    saved = path.parent / ".saved" / path.name
    number = int(rule.wildcards.chain)
    run_chain(
        Model.build(*model_parts(rule)), settings, number, rule.params.scout_sweeps, path, saved
    )
