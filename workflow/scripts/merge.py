from comove.models.mcmc.merge import merge_chains
from comove.run.job import job

with job(globals()) as rule:
    options = rule.params.decomposition | {"signs": rule.params.signs}
    merge_chains(rule.input.chains, rule.output.posterior, **options)
