from pathlib import Path
from typing import cast

from comove.models.interface import kind_of
from comove.models.mcmc.kind import Sampled
from comove.models.mcmc.merge import drop_unused_lenders, store_chains
from comove.run.job import job
from comove.settings.model import ModelSettings

with job(globals()) as rule:
    kind = cast(Sampled, kind_of(ModelSettings(**rule.params.model["settings"])))
    chains, settings = list(map(Path, rule.input)), rule.params.merging
    drop_unused_lenders(rule.folder)  # the last round's, to make room
    kind.merge(chains, rule.output, settings["rescale_factors"], settings["signs"])
    store_chains(rule.folder, chains, rule.output, rule.params.sampler["chain_files"] == "lean")
    drop_unused_lenders(rule.folder)
