from comove.base.files import write_json
from comove.base.tables import write_panel, write_table
from comove.data.transform.clean import load_panel
from comove.data.transform.record import data_table, make_record
from comove.run.job import job, logger
from comove.run.trial import CLEANING, cleaning_digest

with job(globals()) as rule:
    settings, files = rule.study.data, rule.finder
    cleaned = load_panel(settings, files)
    record = make_record(cleaned, settings, files)
    for warning in record["warnings"]:
        logger.warning("warning: %s", warning)
    write_panel(cleaned.panel, rule.output)
    write_table(cleaned.changes, rule.folder / "tables/changes.csv", digits=None)
    write_table(data_table(cleaned, settings, files), rule.folder / "tables/data.csv")
    write_json(record, rule.folder / "data.json")
    made_from = {"digest": cleaning_digest(settings, files), "offered": cleaned.offered}
    write_json(made_from, rule.folder / CLEANING)
