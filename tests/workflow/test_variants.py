"""A variant that fails its check."""

import pytest
import yaml

from comove.base.files import read_json
from comove.base.tables import write_panel
from running import snakemake
from simulated import clear_panel


@pytest.mark.long
def test_the_study_is_still_reported_and_shows_the_failure(tmp_path):
    write_panel(clear_panel(periods=40, series=5), tmp_path / "gdp{2020}.csv")
    study = {
        "data": {"file": "gdp{2020}.csv", "transform": "none"},
        "model": {"kind": "ml"},
        "optimizer": {"starts": 2},
        "revisions": {"span": [1981, 1985], "pairs": [["cut-short", "baseline"]]},
        "variants": {"cut-short": {"optimizer": {"iterations": 2}}},
    }
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(study))
    output = snakemake(tmp_path, "--config", "studies=mine.yaml", fails=True)
    assert "Raise optimizer.iterations" in output
    folder = tmp_path / "results/mine"
    assert "The variant cut-short failed its check" in (folder / "report.html").read_text("utf-8")
    assert read_json(folder / "findings.json")["passed"]
    assert not (folder / "variants/cut-short/tables/variance.csv").exists()
    assert not (folder / "variants/cut-short/report.html").exists()
