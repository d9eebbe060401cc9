"""The verdict on a changed bundle. The stored bundle stands in for the new run."""

import io
import json
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml

from bundles import STORED, forged, member
from comove.base.environment import code_version
from comove.base.errors import ComoveError
from comove.models.mcmc.summaries import summarise
from comove.run.bundle import releases
from comove.run.bundle.archive import checked_manifest, unpack
from comove.run.bundle.compare import Comparison, chance_error, other_cells
from comove.run.bundle.releases import Change, changes_since
from comove.run.bundle.verify import account, rerun, stage
from comove.settings.load import load_study, read_yaml
from simulated import clear_panel

RUN = "results/simulated/"
DRAWS, VARIANCE = RUN + "posterior.nc", RUN + "tables/variance.csv"
CHECK = RUN + "convergence.json"
CLAIMS = [{}, {"platforms": ["another"]}, {"code": "another"}]
REFUSED = "The results were not reproduced."


def check(ess=1000, **changes):
    record = {"passed": True, "max_rhat": 1.005, "min_ess_bulk": ess, "min_ess_tail": ess}
    return record | changes


def verdict(tmp_path, changes, since=(), now=None, **claims):
    """Both runs have passed their check, unless `changes` or `now` holds another."""
    passed, manifests = {CHECK: json.dumps(check())}, []
    old = forged(tmp_path / "old.zip", passed | changes, **claims)
    for bundle in old, forged(tmp_path / "new.zip", passed | (now or {})):
        manifests.append(checked_manifest(bundle, 1))
        unpack(bundle, manifests[-1], tmp_path / bundle.stem)
    comparison = Comparison(tmp_path / "old", tmp_path / "new", *manifests, list(since))
    comparison.run()
    return "\n".join(account(comparison))


def moved(share):
    """The first row's median, by a share of the width of its band."""
    return table(
        lambda t: t.assign(median=t["median"] + share * (t.index == 0) * (t["upper"] - t["lower"]))
    )


def table(change):
    return {VARIANCE: change(pd.read_csv(io.BytesIO(member(VARIANCE)))).to_csv(index=False)}


def draws(name, change):
    """The checksum in the notes stays as it was."""
    with h5py.File(content := io.BytesIO(member(DRAWS)), "r+") as file:
        file[name][...] = change(file[name][...])
    return {DRAWS: content.getvalue()}


def no_results():
    with zipfile.ZipFile(STORED) as archive:
        return {name: None for name in archive.namelist() if name.startswith("results/")}


FORGERIES = {
    "no results": no_results,
    "no draws": lambda: {DRAWS: None},
    "no variances": lambda: {VARIANCE: None},
    "another table": lambda: {RUN + "tables/more.csv": "a\n1\n"},
    "saved chains": lambda: {RUN + "chains/.saved/1.nc": member(DRAWS)},
    "another median": lambda: moved(0.15),
    "wider bands": lambda: table(lambda t: t.assign(upper=3 * t["upper"] - 2 * t["lower"])),
    "a claim of few draws": lambda: moved(0.15) | {CHECK: json.dumps(check(ess=1))},
    "other data": lambda: {RUN + "panel.csv": member(RUN + "panel.csv").replace(b"1.", b"1.0")},
    "blank numbers": lambda: table(lambda t: t.assign(median=np.nan)),
    "no numbers": lambda: table(lambda t: t.select_dtypes(exclude="number")),
    "fewer rows": lambda: table(lambda t: t[1:]),
    "more rows": lambda: table(lambda t: pd.concat([t, t[:1]])),
    "another column": lambda: table(lambda t: t.assign(more=1)),
    "no table": lambda: {VARIANCE: b"\xff"},
    "no HDF5": lambda: {DRAWS: b"text"},
}


@pytest.mark.parametrize("claims", CLAIMS)
@pytest.mark.parametrize("forgery", FORGERIES)
def test_no_claim_saves_a_forgery(forgery, claims, tmp_path):
    assert verdict(tmp_path, FORGERIES[forgery](), **claims).endswith(REFUSED)


@pytest.mark.parametrize("claims", CLAIMS)
def test_equal_results_are_counted(claims, tmp_path):
    text = verdict(tmp_path, {}, **claims)
    assert "17 equal" in text
    assert "18 not compared" in text
    assert text.endswith("The results were reproduced exactly.")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("posterior/intercept", lambda x: x + 1e-9),
        ("posterior/loadings", lambda x: x[::-1]),
        ("posterior/series", lambda x: x[::-1]),
        ("observed_data/panel", lambda x: x + 1),
    ],
)
def test_the_draws_are_compared_and_not_their_checksum(name, change, tmp_path):
    assert "posterior.nc: the draws differ" in verdict(tmp_path, draws(name, change))


@pytest.mark.parametrize("claims", CLAIMS)
def test_only_another_platform_or_code_is_allowed_monte_carlo_error(claims, tmp_path):
    text = verdict(tmp_path, moved(0.05), **claims)
    assert text.endswith("reproduced within Monte Carlo error." if claims else REFUSED)


@pytest.mark.parametrize(
    ("name", "share", "refused"),
    [("factors", 0.1, True), ("index", 0.1, False), ("index", 0.2, True), ("leads", 1, False)],
)
def test_a_table_from_a_few_of_the_draws_has_their_error(name, share, refused, tmp_path):
    """The index has 400 draws, however many the chains are worth."""
    path, long = f"{RUN}tables/{name}.csv", {CHECK: json.dumps(check(ess=4000))}
    old, new = long | {path: moved(share)[VARIANCE]}, long | {path: member(VARIANCE)}
    assert verdict(tmp_path, old, now=new, code="another").endswith(REFUSED) == refused


def test_a_run_may_end_in_another_round(tmp_path):
    with h5py.File(content := io.BytesIO(member(DRAWS)), "r+") as file:
        longer = np.tile(file["posterior"].pop("intercept")[...], (1, 2, 1))
        file["posterior/intercept"] = longer
    changes = moved(0.05) | {DRAWS: content.getvalue(), CHECK: json.dumps(check(ess=2000))}
    assert "reproduced within Monte Carlo error" in verdict(tmp_path, changes, code="another")


@pytest.mark.parametrize(("rhat", "ending"), [(1.011, "weak evidence"), (1.5, REFUSED)])
def test_a_passed_check_may_be_missed_only_narrowly(rhat, ending, tmp_path):
    now = {CHECK: json.dumps(check(passed=False, max_rhat=rhat))}
    assert ending in verdict(tmp_path, moved(0.05), now=now, code="another").splitlines()[-1]


def test_chains_that_disagree_are_neither_cleared_nor_blamed(tmp_path):
    apart = {CHECK: json.dumps(check(passed=False, max_rhat=1.5))}
    text = verdict(tmp_path, moved(1) | apart, code="another")
    assert "reproduced" not in text
    assert "Not all the estimates can be judged" in text


def dispersion(values):
    return np.sqrt(values.clip(0))


@pytest.mark.parametrize("shape", [np.positive, np.exp, dispersion])
def test_the_tolerance_holds_chance_and_not_a_shift(shape):
    rng, cells = np.random.default_rng(0), np.arange(2000).astype(str)

    def summary(ess, shift=0):
        values = shape(rng.normal(shift, size=(1, ess, len(cells))))
        return summarise(values, cells, series="a").assign(p_below=(values < 0.5).mean(axis=(0, 1)))

    new, error = summary(1600), chance_error(check(400), check(1600))
    assert other_cells(summary(400), new, 0, error=error) is None
    assert "chance allows" in other_cells(summary(400, 0.5), new, 0, error=error)


def test_a_table_with_no_bands_has_a_tolerance_too():
    new, error = pd.DataFrame({"correlation": [0.1, 0.8]}), chance_error(check(), check())
    assert other_cells(new + 0.03, new, 0, error=error) is None
    assert "is 0.3, and now 0.1" in other_cells(new + 0.2, new, 0, error=error)


def test_a_changed_definition_is_named_with_the_release_to_install(tmp_path):
    since = [Change("0.2.0", "the variances", ("variance.csv",))]
    text = verdict(tmp_path, moved(1), since, code="15adade943c46387")
    assert "changed the variances" in text
    assert "Install comove 0.1.0 (commit dcf5ec5)" in text
    assert text.splitlines()[-1].startswith("The estimates that this release can check")


@pytest.mark.parametrize(
    ("part", "earlier"),
    [
        ("total", lambda t: t[t["component"] != "total"]),
        ("upper", lambda t: t.assign(upper=t["upper"] * 9)),
    ],
)
@pytest.mark.parametrize("tampered", [False, True])
def test_a_change_to_part_of_a_table_excuses_no_more(part, earlier, tampered, tmp_path):
    changes = table(lambda t: earlier(t).assign(median=t["median"] + 100 * tampered))
    since = [Change("0.2.0", "a part", ("variance.csv",), (part,))]
    assert verdict(tmp_path, changes, since, code="another").endswith(REFUSED) == tampered


def staged(tmp_path, panel=None, **data):
    """The stored study on another panel, as the config of its rerun."""
    study = yaml.safe_load(member("simulated.yaml"))
    (clear_panel() if panel is None else panel).to_csv(tmp_path / "a.csv", index_label="period")
    study["data"] = {"file": "a.csv", "transform": "none", "seasonal": "keep"} | data
    study |= {"defaults": 1, "variants": {}}
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(study))
    return {"studies": [str(tmp_path / "a.yaml")]}


@pytest.mark.parametrize("ragged", [False, True])
def test_a_change_for_panels_with_gaps_excuses_no_other(ragged, tmp_path):
    panel = clear_panel()
    panel["s00"] = panel["s00"].shift(int(ragged))
    changes = changes_since(checked_manifest(STORED, 1), staged(tmp_path, panel))
    assert any("share_dates.csv" in change.tables for change in changes) == ragged


@pytest.mark.parametrize(("effect", "seasonal"), [(3, "adjust"), (3, "keep"), (0, "adjust")])
def test_the_calendar_is_a_later_change_only_where_it_changes_the_data(effect, seasonal, tmp_path):
    months = pd.period_range("1990-01", periods=240, freq="M")
    days = np.busday_count(*(np.array(m.start_time, "M8[D]") for m in (months, months + 1)))
    panel = clear_panel(periods=240).set_axis(months.astype(str))
    panel["s00"] += effect * days + 10 * (months.month == 12)
    config = staged(tmp_path, panel, seasonal=seasonal)
    changes = changes_since(checked_manifest(STORED, 1), config)
    expected = [True] if effect and seasonal == "adjust" else []
    assert ["working days" in change.what for change in changes if not change.tables] == expected


def test_a_change_bears_only_on_earlier_releases_and_its_own_studies(tmp_path, monkeypatch):
    change = Change("0.10.0", "the model", affects=lambda study, data: study.defaults == 1)
    other = change._replace(affects=lambda study, data: study.defaults == 2)
    monkeypatch.setattr(releases, "CHANGES", [change, other])
    manifest = checked_manifest(STORED, 1)
    with pytest.raises(ComoveError, match=r"changed the model\.\n.*Install comove 0\.1\.0"):
        rerun(STORED, manifest, tmp_path, None)

    def since(**claims):
        return changes_since(manifest.model_copy(update=claims), staged(tmp_path))

    assert since(comove_version="0.9.0") == [change]
    assert since(comove_version="0.10.0") == since(code=code_version()) == []


def test_a_rerun_keeps_the_first_defaults_and_goes_on_after_a_failed_check(tmp_path):
    study = yaml.safe_load(member("simulated.yaml"))
    assert "defaults" not in study
    stopping = {"convergence": {"on_failure": "stop"}}
    gone = {"analysis": {"thin_ends": "keep"}}
    study |= stopping | gone | {"variants": {"a": gone, "b": stopping}}
    bundle = forged(tmp_path / "b.zip", {"simulated.yaml": yaml.safe_dump(study)})
    unpack(bundle, manifest := checked_manifest(bundle, 1), tmp_path / "old")
    stage(manifest, tmp_path / "old", tmp_path / "new", None)
    path = tmp_path / "new/simulated.yaml"
    assert read_yaml(path)["defaults"] == "1"
    for run in load_study(path, read_yaml(path)).values():
        assert (run.defaults, run.convergence.on_failure) == (1, "warn")
        assert run.data.seasonal == "keep"


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (lambda: {RUN + "tables/summary.csv": None}, "summary.csv"),
        (lambda: table(lambda t: t.drop(columns="upper")), "(columns upper)"),
        (lambda: {RUN + "findings.json": "{}"}, "NOT checked: findings.json"),
    ],
)
def test_what_other_code_excuses_is_named(changes, named, tmp_path):
    (same := tmp_path / "same").mkdir()
    assert verdict(same, changes()).endswith(REFUSED)
    text = verdict(tmp_path, changes(), code="another")
    assert named in text
    assert text.splitlines()[-1].startswith("The estimates")


def test_newer_code_may_drop_only_rows_without_data():
    panel = pd.DataFrame({"a": [np.nan, 1.0]}, ["1950", "1951"])
    old = pd.DataFrame({"series": "a", "period": panel.index, "median": [1.0, 2.0]})
    assert other_cells(old, old[1:], 0, panel) is None
    assert other_cells(old, old.assign(median=[np.nan, 2.0]), 0, panel) is None
    assert "(a, 1950) was not made again" in other_cells(old, old[1:], 0)
    assert "(a, 1951) was not made again" in other_cells(old, old[:1], 0, panel)
    assert "is 1, and now 3" in other_cells(old, old.assign(median=[3.0, 2.0]), 0, panel)
