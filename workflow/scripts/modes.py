from comove.base.files import write_json
from comove.base.tables import write_table
from comove.models.bayes.modes import find_modes
from comove.models.bayes.scouts import read_modes
from comove.models.mcmc.store import open_draws
from comove.run.job import job, logger

with job(globals()) as rule:
    scored = read_modes(rule.folder / "scouts.json") if "scouts.json" in rule.reads else []
    with open_draws(rule.input.posterior) as posterior, open_draws(rule.input.scouts) as scouts:
        modes = find_modes(posterior, scouts, scored)
    write_table(modes.shares, rule.folder / "tables/mode_shares.csv")
    write_table(modes.factors, rule.folder / "tables/mode_factors.csv")
    write_json(modes.summary, rule.output)
    logger.info("%s", modes.summary["message"])
