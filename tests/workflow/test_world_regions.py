"""Maximum likelihood through the workflow."""

import numpy as np
import yaml

from comove.base.files import read_json
from comove.base.tables import read_table, write_panel
from running import jobs, snakemake
from simulated import clear_panel


def test_the_full_panel(tmp_path):
    snakemake(tmp_path, "--config", "studies=world-regions", "variants=none")
    folder = tmp_path / "results/world-regions"
    fit = read_json(folder / "fit.json")
    assert fit["converged"]
    assert fit["loglike"] >= -8250.5
    assert (len(fit["starts"]), fit["missing"]) == (100, 1399)
    shares = read_table(folder / "tables/variance.csv").query("measure == 'share'")
    np.testing.assert_allclose(shares.groupby(["series", "period"])["median"].sum(), 1, atol=1e-5)
    assert ((shares["lower"] <= shares["median"]) & (shares["median"] <= shares["upper"])).all()
    assert shares["upper"].max() <= 1
    assert shares.query("component != 'covariance'")["lower"].min() >= 0
    assert len(read_table(folder / "tables/shares_published.csv")) == 42 * 3


def test_a_failed_fit_stops_and_changing_the_kind_samples_the_same_panel(tmp_path):
    panel = clear_panel(periods=40, series=5)
    panel.iloc[:6, 0] = np.nan
    write_panel(panel, tmp_path / "data.csv")
    bayes = {
        "on_request": True,
        "model": {"kind": "bayes"},
        "sampler": {"draws": 200, "chains": 2},
        "scouts": {"count": 0},
    }

    def run(*arguments, fails=False, **optimizer):
        data = {"file": "data.csv", "transform": "none"}
        study = {"data": data, "model": {"kind": "ml"}, "optimizer": optimizer}
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(study | {"variants": {"bayes": bayes}}))
        return snakemake(tmp_path, *arguments, "--config", "studies=mine.yaml", fails=fails)

    folder = tmp_path / "results/mine"
    assert "Raise optimizer.iterations" in run(starts=2, iterations=2, fails=True)
    assert (folder / "figures/starts.png").exists()
    assert not (folder / "report.html").exists()
    run("results/mine/fit.json", "results/mine/variants/bayes/convergence.json", starts=20)
    planned = jobs(run("--dry-run", starts=21))
    assert planned["optimise"] == 1
    assert "tabulate_estimates" not in planned  # the variant is on request
    assert (folder / "variants/bayes/panel.csv").read_bytes() == (folder / "panel.csv").read_bytes()
    assert read_json(folder / "variants/bayes/convergence.json")["quantities"] > 1000
