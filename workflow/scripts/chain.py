from typing import cast

from comove.models.interface import kind_of
from comove.models.mcmc.chain import sample
from comove.models.mcmc.kind import Sampled
from comove.models.mcmc.store import LENDERS
from comove.run.job import job
from comove.settings.sampler import ChainSettings

with job(globals()) as rule:
    # The saved state has all that is needed of other rounds, whose draws would only fill the disk.
    for name in "posterior.nc", f"chains/{rule.output.name}":
        for earlier in rule.folder.glob(f"rounds/*/{name}"):
            earlier.unlink(missing_ok=True)
    problem, number = rule.problem, int(rule.wildcards.chain)
    settings, kind = ChainSettings(**rule.params.sampler), cast(Sampled, kind_of(problem.settings))
    chain, origin = kind.start_chain(problem, settings, number, rule.params.scout_sweeps)
    seconds = float(rule.config["checkpoint_seconds"])  # no param, as it cannot change the draws
    sample(chain, settings, number, origin, rule.output, seconds, rule.folder / LENDERS)
