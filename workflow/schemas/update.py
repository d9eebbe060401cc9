"""Write the JSON schemas, which editors can use, from the settings' classes."""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "scripts"))

from comove.base.files import write_json  # noqa: E402
from comove.settings.study import RunSettings, Study  # noqa: E402

write_json(Study.model_json_schema(), HERE / "study.schema.json")
write_json(RunSettings.model_json_schema(), HERE / "config.schema.json")
