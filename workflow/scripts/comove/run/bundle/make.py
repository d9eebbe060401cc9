"""Writing bundle.zip, with a study file that runs inside it. Equal results give equal bytes."""

import hashlib
import io
import json
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import yaml

from comove import __version__
from comove.base.environment import code_version, package_versions, platform_name
from comove.base.errors import ComoveError
from comove.base.files import checksum, read_json, replacing
from comove.base.progress import logger
from comove.data.vintages import find_vintages
from comove.home import HOME
from comove.models.mcmc.store import open_draws
from comove.report.pages import without_data
from comove.run.bundle.archive import FORMAT_VERSION, MANIFEST, source_place
from comove.run.project import Project
from comove.settings.load import WHOLE
from comove.settings.study import READING_SECTIONS

README = Path(__file__).with_name("readme.md")
PACKED_ALREADY = (".nc", ".png", ".pdf", ".xlsx", ".parquet", ".zip", ".gz")
# The results from which the data could be read back.
DATA_IN_THEM = {"panel.csv", "data.csv", "changes.csv", "components.csv", "cycle.csv"}
DATA_IN_THEM |= {"pair_synchronisation.csv", "forecast.csv", "moving_medians.csv"}
DATA_IN_THEM |= {"interpolated.csv", "interpolated_means.csv", "nowcast.csv", "news.csv"}
# Mappings in which a key called file is no path.
NAMED_BY_USERS = ("filter", "per_series", "frequencies", "ties")


def make_bundle(project: Project, name: str, results: list[Path], path: Path) -> None:
    """`results` are the files of the study and its variants."""
    inputs, runs = Inputs(project, name), project.family(name)
    settings = yaml.safe_dump(inputs.settings(), sort_keys=False, allow_unicode=True)
    records = sorted(inputs.records.values(), key=lambda record: record["place"])
    for run in runs:
        _require_same_downloads(project.results / run, records)
    withheld = [record for record in records if not record["included"]]
    members: dict[str, Path | str] = {
        f"{name}.yaml": settings,
        "requirements.txt": "".join(f"{k}=={v}\n" for k, v in package_versions().items()),
        "README.md": _readme(project[name].title or name, name, sorted(inputs.own), withheld),
    }
    members |= {r["place"]: file for file, r in inputs.records.items() if r["included"]}
    platforms = set()
    for file in results:
        if not (withheld and file.name in DATA_IN_THEM):
            members[f"results/{file.relative_to(project.results).as_posix()}"] = file
        if file.name == "posterior.nc":
            with open_draws(file) as posterior:
                posterior.verify()
                platforms.update(posterior.notes["platforms"])
    manifest: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "study": name,
        "comove_version": __version__,
        "code": code_version(),
        "platforms": sorted(platforms | {platform_name()}),
        "packages": package_versions(),
        "seeds": {run: project[run].seed for run in runs},
        "inputs": records,
    }
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        sums = {
            member: _add(archive, member, content, path.parent if withheld else None)
            for member, content in sorted(members.items())
        }
        text = json.dumps(manifest | {"files": sums}, indent=2, ensure_ascii=False)
        _add(archive, MANIFEST, text + "\n", None)
    if inputs.own:
        logger.warning(
            "The bundle holds copies of your own files. If you may not pass them on, add this to "
            "the study, and make the bundle again:  withhold: %s",
            json.dumps([*project[name].withhold, *inputs.own.values()], ensure_ascii=False),
        )


def _require_same_downloads(folder: Path, records: list[dict[str, Any]]) -> None:
    """A download that was deleted is fetched again, and its source may have been revised."""
    for used in read_json(folder / "data.json")["files"]:
        found = {r["sha256"] for r in records if "source" in r and r["file"] == used["file"]}
        if "source" in used and used["sha256"] not in found:
            raise ComoveError(
                f"{used['file']} has been downloaded again since {folder} was made, and differs. "
                "Set data.vintage to a new label, for results of today's data."
            )


def _add(archive: zipfile.ZipFile, member: str, content: Path | str, scratch: Path | None) -> str:
    """Returns the SHA-256. With `scratch`, draws and pages go in without the panel."""
    if scratch and isinstance(content, Path) and content.name == "report.html":
        content = without_data(content.read_text("utf-8"))
    if scratch and isinstance(content, Path) and content.suffix == ".nc":
        with tempfile.TemporaryDirectory(dir=scratch, prefix=".bundle") as folder:
            copy = Path(shutil.copyfile(content, Path(folder) / content.name))
            with h5py.File(copy, "r+") as file:
                file["observed_data/panel"][...] = np.nan
            return _add(archive, member, copy, None)
    info, digest = zipfile.ZipInfo(member), hashlib.sha256()  # dated 1980, whatever the day
    info.external_attr = 0o100644 << 16
    info.compress_type = 0 if member.endswith(PACKED_ALREADY) else zipfile.ZIP_DEFLATED
    source = content.open("rb") if isinstance(content, Path) else io.BytesIO(content.encode())
    info.file_size = content.stat().st_size if isinstance(content, Path) else 0
    with source, archive.open(info, "w") as target:
        while piece := source.read(2**20):
            digest.update(piece)
            target.write(piece)
    return digest.hexdigest()


def _readme(title: str, name: str, own: list[str], withheld: list[dict[str, Any]]) -> str:
    lines = [
        f"- `{r['file']}`, with the SHA-256 `{r['sha256']}`, "
        + (f"from <{r['address']}>. {r['terms']}" if "address" in r else "from the authors.")
        for r in withheld
    ]
    data = "All the input data are in `inputs/`."
    if withheld:
        data = (
            "These files may not be passed on. So they are left out, as are the cleaned panel and "
            "the tables that repeat it. To run the study again, put them in a folder, and add "
            "`--mirror FOLDER`.\n\n" + "\n".join(lines)
        )
    if own:
        data += (
            "\n\nThese are the authors' own files, copied whole, and comove does not know their "
            "terms. To leave one out, list it under `withhold` in the study, and make the bundle "
            "again.\n\n" + "\n".join(f"- `{place}`" for place in own)
        )
    values = {"title": title, "name": name, "version": __version__, "data": data}
    return README.read_text(encoding="utf-8").format(**values)


class Inputs:
    """The files that a study reads, and where each belongs in the bundle."""

    def __init__(self, project: Project, name: str) -> None:
        self.project, self.name, self.finder = project, name, project.finder(name)
        places = (path for file in project[name].withhold for path in self.finder.places(file))
        self.withheld = {path.resolve() for path in places}
        self.records: dict[Path, dict[str, Any]] = {}
        self.own: dict[str, str] = {}  # the user's files that go in: their places, and their names

    def settings(self) -> dict[str, Any]:
        """With every default written out, and those variants that were run."""
        base, *others = (self._of_run(run) for run in self.project.family(self.name))
        revisions = base.pop("revisions", None)
        names = (run.rpartition("/")[2] for run in self.project.family(self.name)[1:])
        variants = {
            name: _changes(base, own | {"title": base["title"]}) | {"published": own["published"]}
            for name, own in zip(names, others, strict=True)
        }
        base["analysis"]["overlay"] = [v for v in base["analysis"]["overlay"] if v in variants]
        if pairs := self.project.revised(self.name):
            base["revisions"] = revisions | {"pairs": list(map(list, pairs))}
        return base | {"variants": variants}

    def _of_run(self, run: str) -> dict[str, Any]:
        study = self.project[run]
        left_out = {"variants", "on_request", "series_table", "withhold", "evaluation"}
        given = study.model_dump(mode="json", exclude_none=True, exclude=left_out)
        for section in (*READING_SECTIONS, "published"):
            if section in given:
                given[section] = self._relocated(given[section])
            for part in (part for part in study.parts(section) if part.source):
                source, record = self.finder.source(str(part.source)), self.finder.describe(part)
                record |= {"place": source_place(source, part)}
                self.records[self.finder.path(part)] = {**record, "included": not source.address}
        if study.nowcast:
            files = find_vintages(study.nowcast.vintages, self.finder).values()
            given["nowcast"]["vintages"] = list(map(self._place, files))
        return given

    def _relocated(self, given: Any) -> Any:
        if isinstance(given, list):
            return list(map(self._relocated, given))
        if not isinstance(given, dict):
            return given
        found = {k: v if k in NAMED_BY_USERS else self._relocated(v) for k, v in given.items()}
        if isinstance(files := found.get("file"), list):
            found["file"] = [self._place(f) if isinstance(f, str) else f for f in files]
        elif isinstance(files, str):
            found["file"] = self._place(files)
        return found

    def _place(self, file: str) -> str:
        if (found := self.finder.optional(file)) is None:  # a file of pairs that was not at hand
            return f"inputs/{Path(file).name}"
        if (path := found.resolve()) not in self.records:
            twins = sum(record["file"] == path.name for record in self.records.values())
            place = f"inputs/{twins + 1}/{path.name}" if twins else f"inputs/{path.name}"
            included = self.withheld.isdisjoint([path, found.parent.resolve()])
            self.records[path] = {
                "file": path.name,
                "sha256": checksum(path),
                "place": place,
                "included": included,
            }
            if included and not path.is_relative_to((HOME / "resources").resolve()):
                self.own[place] = file
        return str(self.records[path]["place"])


def _changes(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """What a variant must say to turn `base` into `own`."""
    changes: dict[str, Any] = {key: None for key in base if key not in own}
    for key, value in own.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict) and key not in WHOLE
        if value != base.get(key) or (key in WHOLE and str(value) != str(base.get(key))):
            changes[key] = _changes(base[key], value) if nested else value
    return changes
