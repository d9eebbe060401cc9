"""A fit and a rerun among files that tools would take as code. One small study serves all."""

import json

import comove
from bundles import forged, member, planted
from comove.cli import main
from comove.run.launch import run_workflow
from simulated import clear_panel

SETTINGS = {
    "data": {"transform": "none"},
    "model": {"kind": "ml"},
    "optimizer": {"starts": 2},
    "analysis": {"skip": ["change", "realised", "specification"]},
    "figures": {"dpi": 50},
}


def test_nothing_that_is_planted_runs(tmp_path, monkeypatch, capsys):
    folder, marker = tmp_path / "folder", tmp_path / "marker"
    for name, text in planted(marker).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    results = comove.fit(clear_panel(periods=40, series=4), "mine", folder, **SETTINGS)
    assert any((folder / ".snakemake/metadata").iterdir())  # by which a changed setting is seen

    run_workflow(folder, {"studies": ["results/mine/input/mine.yaml"]}, target="bundles")
    bundle = results.folder / "bundle.zip"
    assert 'withhold: ["data.parquet"]' in capsys.readouterr().out
    assert "own files" in (readme := member("README.md", bundle).decode())
    assert "- `inputs/data.parquet`" in readme
    assert "generic" not in json.loads(member("manifest.json", bundle))["platforms"][0]

    strangers = forged(tmp_path / "stranger's.zip", planted(marker), bundle)
    monkeypatch.setattr("sys.argv", ["comove", "verify", str(strangers), "--rerun"])
    main()
    output = capsys.readouterr().out
    assert "are ignored" in output
    assert "withhold" not in output
    assert output.endswith("The results were reproduced exactly.\n")
    assert not marker.exists()
