from comove.estimate.merge import merge_chains
from job import job

with job(globals()) as rule:
    merge_chains(rule.input.chains, rule.output.posterior, **rule.params.decomposition)
