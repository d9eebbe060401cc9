import argparse
import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from comove import cli
from comove.base.errors import ComoveError
from comove.data import inspection
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.settings.data import DataSettings

CASES = Path(__file__).parent / "read/cases"


def inspect(*words):
    inspection.add_arguments(parser := argparse.ArgumentParser())
    inspection.main(parser.parse_args(list(map(str, words))))


def on_a_terminal(monkeypatch, typed):
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    for stream in sys.stdin, sys.stdout:
        monkeypatch.setattr(stream, "isatty", lambda: True)


def test_it_shows_the_reading(capsys):
    inspect(CASES / "15-missing-spelling.csv", "--set", "missing: -999", "--set", "exclude: Cedar")
    shown = capsys.readouterr().out
    assert "with series in columns" in shown
    assert "2001Q1 to 2003Q4: 12, quarterly" in shown
    assert "Birch  249.6 in 2001Q1 to 245.2 in 2003Q4; gaps in 2002Q2" in shown
    assert "Left out\n  Cedar, by series or exclude." in shown


def test_a_terminal_that_lacks_a_letter_is_shown_its_code(tmp_path, monkeypatch):
    text = (CASES / "short-early-rows.csv").read_text().replace("Alder", "España")
    (path := tmp_path / "gdp.csv").write_text(text, "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(shown := io.BytesIO(), "ascii"))
    monkeypatch.setattr(sys, "argv", ["comove", "inspect", str(path)])
    cli.main()
    assert rb"Espa\xf1a" in shown.getvalue()


def test_a_terminal_is_asked_and_gets_a_section_that_loads_the_file(capsys, tmp_path, monkeypatch):
    text = (CASES / "01-attribute-column.csv").read_text().replace("output", "no: #1\x1b[2J")
    (path := tmp_path / "a: [b].csv").write_text(text)
    with pytest.raises(ComoveError, match="value: people}  # 9.65, 9.94"):
        inspect(path)
    on_a_terminal(monkeypatch, "7\n1\n\n")
    inspect(path)
    shown = capsys.readouterr().out
    assert "\x1b" not in shown
    assert "   2  columns: {value: people}" in shown
    data = DataSettings(**yaml.safe_load(shown[shown.index("\ndata:") :])["data"])
    assert load_panel(data, Finder(tmp_path, {}, [], tmp_path)).levels.iloc[0, 0] == 120.71
    with pytest.raises(ComoveError, match="No choice was made"):
        inspect(path)


def test_series_are_picked_from_a_catalogue_by_name_or_number(capsys, tmp_path, monkeypatch):
    values = np.random.default_rng(0).uniform(100, 900, (8, 300)).round(1)
    heads = [[f"Item {n}", f"C{n}", "%m"[n % 2]] for n in range(300)]
    columns = pd.MultiIndex.from_tuples(heads, names=["Title", "CDID", "Unit"])
    pd.DataFrame(values, range(2001, 2009), columns).to_csv(path := tmp_path / "a.csv")
    with pytest.raises(ComoveError, match=r"(?s)300 series, in unlike units.*and 240 more"):
        inspect(path)
    on_a_terminal(monkeypatch, "item 299\nc299, 2\n")
    inspect(path)
    shown = capsys.readouterr().out
    assert f" 300  series: [C299]  # Item 299: {values[0, 299]}" in shown
    assert f"C299  {values[0, 299]:g} in 2001" in shown
    assert shown.endswith("  series: [C299, C1]\n")


def test_a_file_that_cannot_be_cleaned_is_shown_as_read(capsys):
    with pytest.raises(ComoveError, match="missing: .0."):
        inspect(CASES / "zero-for-missing.csv")
    assert "Italy    0 in 1990Q1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("setting", "words"), [("sheet", "is no setting"), ("shet: a", "Did you mean 'sheet'")]
)
def test_a_wrong_setting_is_named(setting, words):
    with pytest.raises(ComoveError, match=words):
        inspect(CASES / "09-world-column.csv", "--set", setting)


def test_a_run_keeps_the_answers_and_the_settings_in_its_study(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cli, "_run_study", lambda *_: None)
    on_a_terminal(monkeypatch, "2\n")
    flags = ["--folder", str(tmp_path), "--name", "a", "--set", "exclude: Cedar"]
    monkeypatch.setattr(sys, "argv", ["comove", "run", str(CASES / "stacked-tables.csv"), *flags])
    cli.main()
    assert """add  --set 'range: "A56:D104"'""" in capsys.readouterr().out
    data = yaml.safe_load((tmp_path / "results/a/a.yaml").read_text())["data"]
    assert (data["range"], data["exclude"]) == ("A56:D104", "Cedar")
