"""What a bundle cannot make comove read, write or run. Nothing here starts the workflow."""

import hashlib
import pickle
import re
import zipfile

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml

import comove
from bundles import STORED, forged, member, planted
from comove.cli import main
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.home import HOME
from comove.run.bundle.archive import SOURCES, checked_manifest, unpack
from comove.run.bundle.verify import stage
from comove.settings.data import DataSettings
from comove.settings.files import Part
from comove.settings.load import load_registry
from comove.settings.study import Study

DRAWS = "results/simulated/posterior.nc"
FRED = b"observation_date,X\n2000-01-01,1\n"


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("COMOVE_CACHE", str(tmp_path / "cache"))


def staged(tmp_path, changes, mirror=None, **claims):
    bundle = forged(tmp_path / "bundle.zip", changes, **claims)
    manifest = checked_manifest(bundle, 1)
    unpack(bundle, manifest, tmp_path / "old")
    stage(manifest, tmp_path / "old", tmp_path / "new", mirror)
    return tmp_path / "new"


def study_with(**sections):
    return {"simulated.yaml": yaml.safe_dump(yaml.safe_load(member("simulated.yaml")) | sections)}


def record(**changes):
    sha256 = hashlib.sha256(member("inputs/simulated.csv")).hexdigest()
    usual = {"file": "simulated.csv", "place": "inputs/simulated.csv", "included": True}
    return usual | {"sha256": sha256} | changes


def test_only_the_study_and_its_inputs_reach_the_rerun(tmp_path):
    more = {"results/simulated/chains/.saved/1.nc": "", "inputs/unused.csv": ""}
    folder = staged(tmp_path, planted(tmp_path / "marker") | more)
    files = {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}
    assert files == {"simulated.yaml", "inputs/simulated.csv"}
    assert not list(tmp_path.rglob("*.py"))


@pytest.mark.parametrize("name", ["../x", "{}/x", "results/../../x", "a\\b", "a\nb", ""])
def test_no_name_in_a_manifest_leads_outside(name, tmp_path):
    name = name.format(tmp_path)
    for claims in {"study": name}, *({"inputs": [record(**{k: name})]} for k in ("file", "place")):
        with pytest.raises(comove.ComoveError, match="writes no such manifest"):
            comove.open_results(forged(tmp_path / "bundle.zip", {}, **claims))
    with pytest.raises(comove.ComoveError, match="writes no such manifest"):
        comove.open_results(forged(tmp_path / "bundle.zip", {name or ".": "text"}))


@pytest.mark.parametrize("claims", [{"study": ".numba_config"}, {"inputs": 3}, {"code": None}])
def test_a_malformed_manifest_is_refused(claims, tmp_path):
    with pytest.raises(comove.ComoveError, match="writes no such manifest"):
        comove.open_results(forged(tmp_path / "bundle.zip", {}, **claims))


@pytest.mark.parametrize("name", ["{}/x.csv", "~/x.csv", "inputs/../../x.csv", "results/x.csv"])
def test_no_name_in_a_study_leads_outside(name, tmp_path):
    name, inside = name.format(tmp_path), {"file": "inputs/simulated.csv"}
    regression = {"model": {"kind": "drifting-regression"}}
    cases = [
        {"data": {"file": name}},
        {"data": {"file": [inside, {"file": name}]}},
        {"data": inside | {"per_head": {"file": name}}},
        {"reference": {"file": name}},
        {"regression": {"quarterly": {"file": name}}},
        {"series_table": {"file": name}},
        {"published": {"summary": {"file": name}}},
        {"withhold": [name]},
        {"variants": {"other": {"on_request": True, "data": {"file": name}}}},
        {"nowcast": {"target": "a", "vintages": [name]}},
        regression | {"pairs": {"file": name}},
        regression | {"pairs": inside | {"scales": {"size": {"file": name}}}},
    ]
    for number, sections in enumerate(cases):
        (folder := tmp_path / str(number)).mkdir()
        with pytest.raises(comove.ComoveError, match="not in the bundle's inputs/"):
            staged(folder, study_with(**sections))


@pytest.mark.parametrize(
    "sections",
    [
        {"variants": {"../up": {}}},
        {"data": {"source": "fred:X", "vintage": "../up"}},
        {"data": {"source": "fred:../up"}},
    ],
)
def test_no_label_in_a_study_is_a_path(sections, tmp_path):
    with pytest.raises(comove.ComoveError, match=r"\.\./up"):
        staged(tmp_path, study_with(**sections))


def test_every_setting_that_could_be_a_path_is_known_to_the_guard():
    """A new one must be taken up by _named_files in stage.py, and by portable.py."""
    schema = Study.model_json_schema()
    sections = [schema, *schema["$defs"].values()]
    keys = {key for section in sections for key in section.get("properties", {})}
    suspects = {key for key in keys if re.search("file|folder|path|dir|vintage|address|url", key)}
    assert suspects == {"file", "vintage", "vintages", "chain_files"}  # the last is no path


def test_a_link_in_the_archive_becomes_a_plain_file(tmp_path):
    name = "results/simulated/link"
    plain = forged(tmp_path / "plain.zip", {name: str(tmp_path)})
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "link.zip", "w") as new:
        for info in old.infolist():
            info.external_attr = 0o120777 << 16
            new.writestr(info, member(info.filename, plain))
    results = comove.open_results(tmp_path / "link.zip")
    assert (results.folder / "link").read_text() == str(tmp_path)


def test_a_source_comes_from_the_mirror_and_never_from_the_bundle(tmp_path):
    place = "results/downloads/first/fred_X.csv"
    sha256 = hashlib.sha256(FRED).hexdigest()
    inputs = [record(file="fred_X.csv", place=place, sha256=sha256, address="the bundle's own")]
    changes = study_with(data={"source": "fred:X"}) | {place: FRED}
    registry = load_registry(HOME / "resources/sources.yaml")
    (mirror := tmp_path / "mirror").mkdir()
    with pytest.raises(comove.ComoveError, match="downloads nothing") as refusal:
        staged(mirror, changes, inputs=inputs)
    assert registry["fred"].address.format(key="X") in str(refusal.value)
    assert "the bundle's own" not in str(refusal.value)
    (mirror / "fred_X.csv").write_bytes(FRED)
    folder = staged(tmp_path, changes, mirror, inputs=inputs)
    finder = Finder(folder, registry, [folder / SOURCES], folder / "results/downloads", False)
    assert finder.path(Part(source="fred:X")).read_bytes() == FRED


@pytest.mark.parametrize(
    ("sha256", "message"),
    [(None, "does not list"), ("0" * 64, "another"), ("", "downloads nothing")],
)
def test_a_source_that_is_not_at_hand_stops_the_rerun(sha256, message, tmp_path):
    source = load_registry(HOME / "resources/sources.yaml")["oecd-qna-2021"]
    listed = record(place=f"{SOURCES}/{source.file}", sha256=sha256 or source.sha256)
    changes = study_with(variants={"other": {"reference": {"source": "oecd-qna-2021"}}})
    with pytest.raises(comove.ComoveError, match=message):
        staged(tmp_path, changes, inputs=[record()] if sha256 is None else [record(), listed])


def test_an_input_must_have_the_checksum_that_is_stated(tmp_path):
    with pytest.raises(comove.ComoveError, match="not as the manifest says"):
        staged(tmp_path, {"inputs/simulated.csv": "other data"})


def test_the_size_limit_and_its_flag(monkeypatch, capsys):
    with pytest.raises(comove.ComoveError, match=r"0.000711 GB, and the limit is 0.0007"):
        comove.open_results(STORED, max_gb=0.0007)
    monkeypatch.setattr("sys.argv", ["comove", "verify", str(STORED), "--max-gb", "0.0007"])
    with pytest.raises(SystemExit, match="--max-gb"):
        main()
    monkeypatch.setattr("sys.argv", ["comove", "verify", str(STORED), "--max-gb", "0.0008"])
    main()
    assert "All 39 files match" in capsys.readouterr().out


def test_a_compression_that_has_no_bound_is_refused(tmp_path):
    with zipfile.ZipFile(path := forged(tmp_path / "bundle.zip", {}), "a") as archive:
        archive.writestr("more", "text", zipfile.ZIP_BZIP2)
    with pytest.raises(comove.ComoveError, match="not compressed as comove does"):
        comove.open_results(path)


@pytest.mark.parametrize("kind", ["link", "storage", "virtual", "filter", "hollow"])
def test_draws_take_nothing_from_elsewhere(kind, tmp_path):
    (path := tmp_path / "posterior.nc").write_bytes(member(DRAWS))
    other = str(tmp_path / "other")
    with h5py.File(path, "r+") as file:
        group = file["posterior"]
        if kind == "link":
            group["x"] = h5py.ExternalLink(other, "/")
        elif kind == "storage":
            group.create_dataset("x", (1,), "u1", external=[(other, 0, 1)])
        elif kind == "virtual":
            layout = h5py.VirtualLayout((1,), "u1")
            layout[:] = h5py.VirtualSource(other, "x", (1,))
            group.create_virtual_dataset("x", layout)
        elif kind == "filter":
            group.create_dataset("x", data=np.zeros(4), compression="lzf")
        else:
            group.create_dataset("x", (10**9,), float, chunks=(10,))
    with pytest.raises(comove.ComoveError, match="another|needs a filter|declares more"):
        comove.open_results(forged(tmp_path / "bundle.zip", {DRAWS: path.read_bytes()}))


def test_no_reader_loads_a_pickle(tmp_path):
    class Marking:
        def __reduce__(self):
            return open, (str(tmp_path / "marker"), "w")

    payload = pickle.dumps(Marking(), protocol=0)
    (tmp_path / "data.pkl").write_bytes(payload)
    extension = {"name": b"arrow.py_extension_type", "metadata": payload}
    field = pa.field(
        "x", pa.int64(), metadata={f"ARROW:extension:{k}": v for k, v in extension.items()}
    )
    pq.write_table(pa.table([[1]], pa.schema([field])), tmp_path / "data.parquet")
    for file in "data.pkl", "data.parquet":
        with pytest.raises(comove.ComoveError):
            load_panel(DataSettings(file=file), Finder(tmp_path, {}, [], tmp_path, False))
    assert not (tmp_path / "marker").exists()
