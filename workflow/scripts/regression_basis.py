from comove.base.files import write_json
from comove.base.tables import read_panel
from comove.data.transform.clean import load_panel
from comove.models.regression.basis import FORMAT_VERSION, make_basis
from comove.run.job import job
from comove.run.job_files import finder
from comove.settings.regression import RegressionSettings

with job(globals()) as rule:
    settings = RegressionSettings(**rule.params.regression)
    finer = load_panel(settings.quarterly, finder(rule)).panel if settings.quarterly else None
    count = rule.params.model["settings"]["factors"]
    basis = make_basis(read_panel(rule.input.panel), count, settings, finer)
    write_json({"format_version": FORMAT_VERSION} | basis.as_lists(), rule.output.basis)
