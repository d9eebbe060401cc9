"""The studies that a run can make, each checked against its data when it is first asked for."""

import pickle
from pathlib import Path
from typing import Any, cast

import pandas as pd

from comove.base.errors import ComoveError, suggest
from comove.base.files import checksum, replacing
from comove.data.read.records import read_series_table, read_specification
from comove.data.read.sources import Finder
from comove.data.vintages import find_vintages
from comove.home import BUNDLED, HOME
from comove.run.trial import Trials
from comove.settings.analysis import NowcastSettings
from comove.settings.files import Part, SeriesTable
from comove.settings.load import WHOLE, load_registry, load_study, read_yaml, validate
from comove.settings.study import RunSettings, Study

DEFAULTS, REGISTRY = HOME / "config" / "config.yaml", HOME / "resources" / "sources.yaml"
OWN = Path("config/studies")
FOR_JOBS = ".studies.pickle"  # in the results


def variant_run(study: str, variant: str) -> str:
    """The name of a variant's run. The variant `baseline` is the study itself."""
    return study if variant == "baseline" else f"{study}/variants/{variant}"


class Project:
    """Runs are named by their folder under the results: STUDY, or STUDY/variants/NAME."""

    def __init__(self, config: dict[str, Any]) -> None:
        self.settings = _settings(config)
        self.results = Path(self.settings.results).expanduser()
        if set("{}") & set(self.settings.results):
            raise ComoveError("results: Snakemake reads braces as wildcards. Choose another name.")
        self.registry = load_registry(REGISTRY)
        self.shelves = [HOME / "resources" / "data"]
        if self.settings.mirror:
            self.shelves.append(Path(self.settings.mirror).expanduser())
            if not self.shelves[-1].is_dir():
                raise ComoveError(f"mirror: there is no folder {self.shelves[-1]}. Check the path.")
        bundled = {path.stem: path for path in sorted(BUNDLED.glob("*.yaml"))}
        # A study in the working folder's own config/studies/ is loaded only if it is chosen.
        own = {path.stem: path for path in OWN.glob("*.yaml") if not HOME.samefile(".")}
        chosen: dict[str, Path] = {}
        for entry in self.settings.studies:
            path = _study_file(entry, bundled | own)
            if chosen.setdefault(path.stem, path) != path:
                raise ComoveError(
                    f"studies: {path} and {chosen[path.stem]} would share the results folder "
                    f"'{path.stem}'. Rename one."
                )
        self.files = bundled | chosen
        self.studies: dict[str, Study] = {}  # as their files give them, once they are loaded
        self._checked: dict[str, Study] = {}
        self._trials = Trials()
        self._vintages: dict[str, dict[str, str]] = {}
        self._checksums: dict[Path, str] = {}
        self.chosen = [run for name in chosen for run in self.family(name)]
        for run in self.chosen:
            self[run]

    def leave_for_jobs(self) -> None:
        """Leave the studies for a cluster's jobs, which so keep to them as the run found them."""
        with replacing(self.results / FOR_JOBS) as temporary:
            temporary.write_bytes(pickle.dumps(self))

    @staticmethod
    def left_for_jobs(config: dict[str, Any]) -> "Project":
        path = Path(_settings(config).results).expanduser() / FOR_JOBS
        return cast(Project, pickle.loads(path.read_bytes()))

    def _load(self, run: str) -> Study:
        name, _, variant = run.partition("/variants/")
        if name not in self.studies:
            path = self.files[name]
            for key, study in load_study(path, _completed(path, self.finder(name))).items():
                self.studies[variant_run(name, key or "baseline")] = study
        if run not in self.studies:
            hint = suggest(variant, self.studies[name].variants)
            raise ComoveError(f"{self.files[name]} has no variant '{variant}'. {hint}")
        return self.studies[run]

    def variants(self, run: str) -> dict[str, str]:
        """The runs of those of a study's variants that are to be run, by name."""
        wanted = {"default": [False], "all": [False, True], "none": []}[self.settings.variants]
        runs = {name: variant_run(run, name) for name in self._load(run).variants}
        return {name: own for name, own in runs.items() if self.studies[own].on_request in wanted}

    def dropped_variants(self, study: str) -> list[str]:
        """The folders of a study's variants that it no longer has, or has no data for."""
        dropped = []
        for path in sorted((self.results / study).glob("variants/*/")):
            try:
                self[variant_run(study, path.name)]
            except ComoveError:
                dropped.append(f"variants/{path.name}")
        return dropped

    def family(self, run: str) -> list[str]:
        return [run, *self.variants(run).values()]

    def finder(self, run: str) -> Finder:
        folder = self.files[run.partition("/variants/")[0]].parent
        return Finder(
            folder, self.registry, self.shelves, self.results / "downloads", download=False
        )

    def parent(self, run: str) -> dict[str, Any] | None:
        """For a variant: its study's title, whether that has a note, and the keys that differ."""
        name, _, variant = run.partition("/variants/")
        if not variant:
            return None
        study = self[name]
        changes = [
            key for key in _keys(study.variants[variant]) if key not in ("on_request", "note")
        ]
        return {"title": study.title, "noted": bool(study.note), "changes": changes}

    def vintages(self, run: str) -> dict[str, str]:
        """The file of each, by its date."""
        if run not in self._vintages:
            own = self[run].nowcast
            self._vintages[run] = find_vintages(own.vintages, self.finder(run)) if own else {}
        return self._vintages[run]

    def panel(self, run: str) -> pd.DataFrame:
        """It is empty if the data had yet to be downloaded when the run began."""
        tried = self._trials.cleaned(self._load(run).data, self.finder(run), self.results / run)
        return tried.panel if tried else pd.DataFrame()

    def checksums(self, files: list[Path], folder: Path) -> dict[str, str]:
        """Of those that exist, as they were when they were first asked for.

        They are named from the study's `folder`, so it makes no difference how that was reached.
        """
        for path in files:
            if path not in self._checksums and path.is_file():
                self._checksums[path] = checksum(path)
        known = (path for path in files if path in self._checksums)
        return {_from(folder, path): self._checksums[path] for path in known}

    def as_given(self, study: str) -> dict[str, Any]:
        """The settings and the vintages of a study and its variants, as JSON."""
        return {
            run: [self.studies[run].model_dump(mode="json"), self.vintages(run)]
            for run in self.family(study)
        }

    def revised(self, run: str) -> list[tuple[str, str]]:
        """Those of the study's pairs for `revisions` that are both to be run."""
        settings, names = self._load(run).revisions, {"baseline", *self.variants(run)}
        return [pair for pair in settings.pairs if set(pair) <= names] if settings else []

    def __getitem__(self, run: str) -> Study:
        if run not in self._checked:
            name, _, variant = run.partition("/variants/")
            given, base = self._load(run), self.studies[name]
            title, place = given.title or name, str(self.files[name])
            if variant:
                self[name]
                title, place = f"{title} ({variant})", f"{place}, variant {variant}"
            variants = {key: self.studies[variant_run(name, key)] for key in base.variants}
            finder, folder = self.finder(run), self.results / run
            try:
                study = self._trials.check(given, base, variants, finder, folder)
            except ComoveError as error:
                raise ComoveError(f"{place}: {error}") from None
            # A study's note speaks of its own fit, and may be untrue of a variant's.
            note = study.note if not variant or "note" in base.variants[variant] else None
            self._checked[run] = study.model_copy(update={"title": title, "note": note})
        return self._checked[run]


def _from(folder: Path, path: Path) -> str:
    starts = (start for start in (folder, folder.resolve()) if path.is_relative_to(start))
    return str(next(map(path.relative_to, starts), path.resolve()))


def _settings(config: dict[str, Any]) -> RunSettings:
    return validate(RunSettings, read_yaml(DEFAULTS) | config, "config")


def _keys(settings: dict[str, Any]) -> list[str]:
    """As model.lags.factor."""
    found = []
    for key, value in settings.items():
        inner = _keys(value) if isinstance(value, dict) else []
        found += [f"{key}.{own}" for own in inner] or [key]
    return found


def _study_file(entry: str, bundled: dict[str, Path]) -> Path:
    if entry in bundled:
        return bundled[entry]
    path = Path(entry).expanduser()
    if not path.is_file():
        hint = "Check the path." if path.suffix or "/" in entry else suggest(entry, bundled)
        raise ComoveError(f"studies: '{entry}' is neither a bundled study nor a file. {hint}")
    if set("{}") & set(path.stem):
        raise ComoveError(f"studies: Snakemake reads braces as wildcards. Rename '{entry}'.")
    return path


def _completed(path: Path, finder: Finder) -> dict[str, Any]:
    """A study file's settings, with those that its table of series and its vintages give."""
    given = read_yaml(path)
    if given.get("nowcast") is not None:
        nowcast = validate(NowcastSettings, given["nowcast"], f"{path}: nowcast")
        data = given["data"] = given.get("data") or {}
        if isinstance(data, dict) and not {"file", "source"} & data.keys():
            try:
                data["file"] = next(iter(find_vintages(nowcast.vintages, finder).values()))
            except ComoveError as error:
                raise ComoveError(f"{path}: {error}") from None
    if given.get("series_table") is not None:
        table = validate(SeriesTable, given["series_table"], f"{path}: series_table")
        given = _filled(given, _of_table(table, given, finder))
    return given


def _of_table(table: SeriesTable, given: dict[str, Any], finder: Finder) -> dict[str, Any]:
    path, data = finder.path(Part(file=table.file)), given.get("data")
    if isinstance(data, dict) and (given.get("nowcast") or data.get("frequency") == "mixed"):
        found = read_specification(path, table, data.get("transform") == "none")
        if found and not (table.groups or table.label):
            if not given.get("nowcast"):
                found.pop("nowcast", None)
            return found
    groups, labels = read_series_table(path, table)
    return {"groups": groups, "labels": labels}


def _filled(given: dict[str, Any], found: dict[str, Any]) -> dict[str, Any]:
    filled = found | given
    for key in found.keys() & given.keys() - set(WHOLE):
        if isinstance(given[key], dict) and isinstance(found[key], dict):
            filled[key] = _filled(given[key], found[key])
    return filled
