from comove.models.bayes.model import Model
from comove.models.bayes.scouts import score_modes, write_modes
from comove.models.mcmc.store import open_draws
from comove.run.job import job, logger

with job(globals()) as rule, open_draws(rule.input.scouts) as scouts:
    modes = score_modes(Model.of(rule.problem), scouts, rule.params.seed, rule.threads)
    write_modes(modes, rule.output)
    logger.info("the chains start in mode %d, of %d", modes[0].number, len(modes))
