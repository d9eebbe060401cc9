from comove.check.convergence import check_convergence
from comove.estimate.store import open_draws
from comove.files import write_json, write_table
from comove.jobs.job import job

with job(globals()) as rule, open_draws(rule.input.posterior) as posterior:
    verdict, diagnostics, traces = check_convergence(posterior)
    write_json(verdict, rule.output.verdict)
    write_table(diagnostics, rule.output.diagnostics)
    write_table(traces, rule.output.traces)
