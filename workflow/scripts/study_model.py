"""The model of a rule that samples."""

from typing import Any

from comove.estimate.model import Model
from comove.files import read_panel
from comove.settings.model import ModelSettings


def study_model(rule: Any) -> Model:
    given = rule.params.model
    settings = ModelSettings(**given["settings"])
    return Model.build(read_panel(rule.input.panel), settings, given["groups"])
