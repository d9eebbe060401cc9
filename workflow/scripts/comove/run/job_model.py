"""What a rule that estimates builds its model from."""

from typing import Any

import pandas as pd

from comove.base.tables import read_panel
from comove.settings.model import ModelSettings, check_sample


def model_parts(rule: Any) -> tuple[pd.DataFrame, ModelSettings, dict[str, list[str]]]:
    given = rule.params.model
    panel, settings = read_panel(rule.input.panel), ModelSettings(**given["settings"])
    check_sample(settings, given["groups"], panel)  # a download could not be checked at the start
    return panel, settings, given["groups"]
