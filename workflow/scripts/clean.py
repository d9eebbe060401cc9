from comove.base.files import write_json
from comove.base.tables import write_panel, write_table
from comove.data.transform.clean import clean, load_panel
from comove.data.transform.record import data_table, make_record
from comove.run.job import job, logger
from comove.run.job_files import finder
from comove.settings.data import DataSettings

with job(globals()) as rule:
    settings, files = DataSettings(**rule.params.data), finder(rule)
    cleaned = unfixed = load_panel(settings, files)
    if settings.outliers:
        plain = settings.model_copy(update={"outliers": [], "per_series": cleaned.transforms})
        unfixed = clean(cleaned.levels, plain)
    record = make_record(cleaned, settings, files)
    for warning in record["warnings"]:
        logger.warning("warning: %s", warning)
    write_panel(cleaned.panel, rule.output.panel)
    write_table(cleaned.changes, rule.output.changes, digits=None)
    write_table(data_table(cleaned, unfixed, settings), rule.output.table)
    write_json(record, rule.output.record)
