from comove.base.files import write_json
from comove.base.tables import write_table
from comove.models.bayes.modes import find_modes
from comove.models.mcmc.store import open_draws
from comove.run.job import job, logger

with job(globals()) as rule:
    with open_draws(rule.input.posterior) as posterior, open_draws(rule.input.scouts) as scouts:
        summary, shares, factors = find_modes(posterior, scouts)
    write_json(summary, rule.output.summary)
    write_table(shares, rule.output.shares)
    write_table(factors, rule.output.factors)
    logger.info("%s", summary["message"])
