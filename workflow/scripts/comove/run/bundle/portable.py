"""A study's resolved settings as one file that runs from inside a bundle."""

from pathlib import Path
from typing import Any

from comove.base.files import checksum
from comove.data.vintages import find_vintages
from comove.home import HOME
from comove.run.bundle.stage import source_place
from comove.run.project import Project
from comove.settings.load import WHOLE
from comove.settings.study import READING_SECTIONS

NAMED_BY_USERS = (
    "filter",
    "per_series",
    "frequencies",
    "ties",
)  # mappings in which a key called file is no path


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
