"""Write the JSON schemas, which editors can use, from the settings' classes.

They go beside this file, or in the folder that is named.
"""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "scripts"))

from comove.base.files import write_json  # noqa: E402
from comove.settings.base import Settings  # noqa: E402

# Only the schemas need the keys' docstrings, and to read them would slow the start of every job.
Settings.model_config["use_attribute_docstrings"] = True

from comove.settings.study import RunSettings, Study  # noqa: E402

folder = Path(sys.argv[1]) if sys.argv[1:] else HERE
write_json(Study.model_json_schema(), folder / "study.schema.json")
write_json(RunSettings.model_json_schema(), folder / "config.schema.json")
