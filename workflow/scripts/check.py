from comove.base.files import write_json
from comove.base.sums import read_parts
from comove.base.tables import write_table
from comove.models.mcmc.convergence import Evidence, check_convergence
from comove.models.mcmc.store import open_draws
from comove.run.job import job, logger
from comove.settings.sampler import ChainSettings

with job(globals()) as rule, open_draws(rule.input.posterior) as posterior:
    evidence = Evidence(*read_parts(rule.input.parts)) if rule.input.parts else None
    verdict = check_convergence(posterior, evidence)
    length = ChainSettings(**posterior.notes["sampler"])
    for name, table in verdict.tables.items():
        write_table(table, rule.output.with_name(f"{name}.csv"))
    write_json(verdict.of_round(length), rule.output)
    logger.info("after %d sweeps: %s", length.sweeps, verdict.record["message"].splitlines()[0])
