from comove.base.sums import write_part
from comove.models.mcmc.convergence import examine
from comove.models.mcmc.store import open_draws
from comove.run.job import job

with job(globals()) as rule, open_draws(rule.input.posterior) as posterior:
    write_part(examine(posterior, rule.places(posterior.model.panel.shape[1])), rule.output)
