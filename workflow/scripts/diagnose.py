from comove.base.files import write_json
from comove.base.tables import write_table
from comove.models.mcmc.convergence import check_convergence
from comove.models.mcmc.store import open_draws
from comove.run.job import job

with job(globals()) as rule, open_draws(rule.input.posterior) as posterior:
    verdict, diagnostics, traces = check_convergence(posterior)
    write_json(verdict, rule.output.verdict)
    write_table(diagnostics, rule.output.diagnostics)
    write_table(traces, rule.output.traces)
