from comove.estimate.regression.basis import FORMAT_VERSION, make_basis
from comove.files import read_panel, write_json
from comove.jobs.files import finder
from comove.jobs.job import job
from comove.settings.regression import RegressionSettings
from comove.transform.clean import load_panel

with job(globals()) as rule:
    settings = RegressionSettings(**rule.params.regression)
    finer = load_panel(settings.quarterly, finder(rule)).panel if settings.quarterly else None
    count = rule.params.model["settings"]["factors"]
    basis = make_basis(read_panel(rule.input.panel), count, settings, finer)
    write_json({"format_version": FORMAT_VERSION} | basis.as_lists(), rule.output.basis)
