"""What a rule that estimates builds its model from."""

from typing import Any

import pandas as pd

from comove.files import read_panel
from comove.settings.model import ModelSettings


def model_parts(rule: Any) -> tuple[pd.DataFrame, ModelSettings, dict[str, list[str]]]:
    given = rule.params.model
    return read_panel(rule.input.panel), ModelSettings(**given["settings"]), given["groups"]
