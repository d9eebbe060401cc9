from pathlib import Path

from comove.files import write_panel, write_table
from comove.read.sources import fetch_source
from comove.settings.data import DataSettings, Source
from comove.transform.clean import load_panel
from job import job

with job(globals()) as rule:
    if rule.params.source:
        # The mirror is no param: where a file came from cannot change it, as its checksum is fixed.
        folders = [rule.params.bundled, rule.config.get("mirror")]
        source = Source(**rule.params.source)
        path = fetch_source(source, [Path(str(f)).expanduser() for f in folders if f])
    else:
        path = Path(rule.input.file)
    panel, changes = load_panel(path, DataSettings(**rule.params.data))
    write_panel(panel, rule.output.panel)
    write_table(changes, rule.output.changes, digits=None)
