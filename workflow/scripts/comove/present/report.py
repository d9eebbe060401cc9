"""report.html: one page for a study, with nothing to load from elsewhere."""

import base64
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from jinja2 import Environment, StrictUndefined

from comove import __version__
from comove.present.catalogue import FIGURES, PRINTED
from comove.transform.transforms import TRANSFORMS

TEMPLATE = Path(__file__).with_name("report.html.jinja")


def render_report(
    settings: dict[str, Any],
    source: dict[str, Any] | None,
    panel: pd.DataFrame,
    changes: pd.DataFrame,
    verdict: dict[str, Any],
    modes: dict[str, Any] | None,
    figures: dict[str, Path],
    tables: dict[str, pd.DataFrame],
    variants: list[str],
) -> str:
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(
        TEMPLATE.read_text(encoding="utf-8")
    )
    return template.render(
        study=settings,
        settings=yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90
        ),
        source=source,
        panel=panel,
        transform=TRANSFORMS[settings["data"]["transform"]].description,
        missing=int(panel.isna().sum().sum()),
        changes=changes,
        verdict=verdict,
        modes=modes,
        images={
            name: base64.b64encode(path.read_bytes()).decode() for name, path in figures.items()
        },
        figures=FIGURES[settings["model"]["kind"]],
        tables=tables,
        headings=PRINTED,
        variants=variants,
        version=__version__,
    )
