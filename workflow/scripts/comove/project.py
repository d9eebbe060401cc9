"""The studies that a run can make, checked against their data before any job starts."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from comove.errors import ComoveError, suggest
from comove.read.sources import find_source
from comove.settings.data import Source
from comove.settings.load import load_registry, load_study, validate
from comove.settings.study import RunSettings, Study
from comove.transform.clean import load_panel


@dataclass(frozen=True)
class Run:
    """A study, or one of its variants."""

    study: Study
    source: Source | None
    file: Path | None  # the study's own data file, if it has no source
    published: Path | None


class Project:
    """Runs are named by their folder under the results: STUDY, or STUDY/variants/NAME."""

    def __init__(self, root: Path, config: dict[str, Any]) -> None:
        self.settings = validate(RunSettings, config, "config")
        self.registry = load_registry(root / "resources" / "sources.yaml")
        self.folders = [root / "resources" / "data"]
        if self.settings.mirror:
            self.folders.append(Path(self.settings.mirror).expanduser())
            if not self.folders[-1].is_dir():
                raise ComoveError(f"mirror: there is no folder {self.folders[-1]}. Check the path.")
        bundled = {path.stem: path for path in sorted((root / "config" / "studies").glob("*.yaml"))}
        chosen: dict[str, Path] = {}
        for entry in self.settings.studies:
            path = _study_file(entry, bundled)
            if chosen.setdefault(path.stem, path) != path:
                raise ComoveError(
                    f"studies: {path} and {chosen[path.stem]} would share the results folder "
                    f"'{path.stem}'. Rename one."
                )
        self.files = bundled | chosen
        self.studies = {
            f"{name}/variants/{variant}" if variant else name: study
            for name, path in self.files.items()
            for variant, study in load_study(path).items()
        }
        self._runs: dict[str, Run] = {}
        self._known_series: dict[tuple[Path, str], list[str] | None] = {}
        self.chosen = [run for name in chosen for run in self.family(name)]
        for run in self.chosen:
            self[run]

    def family(self, name: str) -> list[str]:
        """A study, and those of its variants that are to be run."""
        wanted = {"default": [False], "all": [False, True], "none": []}[self.settings.variants]
        variants = (run for run in self.studies if run.startswith(f"{name}/variants/"))
        return [name, *(run for run in variants if self.studies[run].on_request in wanted)]

    def __getitem__(self, run: str) -> Run:
        """The run, checked against its data when it is first asked for."""
        if run not in self._runs:
            name, _, variant = run.partition("/variants/")
            base, path, study = self[name] if variant else None, self.files[name], self.studies[run]
            title = (study.title or name) + (f" ({variant})" if variant else "")
            try:
                found = self._bind(study.model_copy(update={"title": title}), path.parent)
                if series := self._series(found):
                    if base:  # a variant on fewer series keeps the study's groups, cut down
                        dropped = set(self._series(base) or ()) - set(series)
                        found = replace(found, study=found.study.without(dropped))
                    found.study.check_series(series)
            except ComoveError as error:
                place = f"{path}, variant {variant}" if variant else path
                raise ComoveError(f"{place}: {error}") from None
            self._runs[run] = found
        return self._runs[run]

    def _bind(self, study: Study, folder: Path) -> Run:
        published = folder / study.published.file if study.published else None
        if published and not published.is_file():
            raise ComoveError(f"published.file: there is no file {published}. Check the path.")
        if study.data.file is not None:
            return Run(study, None, folder / Path(study.data.file).expanduser(), published)
        if (name := str(study.data.source)) not in self.registry:
            raise ComoveError(f"data.source: '{name}' is unknown. {suggest(name, self.registry)}")
        return Run(study, self.registry[name], None, published)

    def _series(self, run: Run) -> list[str] | None:
        """The panel's series, from a trial cleaning; as listed, if the file is not here yet."""
        path = find_source(run.source, self.folders) if run.source else run.file
        if path is None:
            return run.study.data.series
        if (key := (path, run.study.data.model_dump_json())) not in self._known_series:
            self._known_series[key] = list(load_panel(path, run.study.data).panel)
        return self._known_series[key]


def _study_file(entry: str, bundled: dict[str, Path]) -> Path:
    if entry in bundled:
        return bundled[entry]
    path = Path(entry).expanduser()
    if not path.is_file():
        hint = "Check the path." if path.suffix or "/" in entry else suggest(entry, bundled)
        raise ComoveError(f"studies: '{entry}' is neither a bundled study nor a file. {hint}")
    if set("{}") & set(entry):
        raise ComoveError(f"studies: Snakemake reads braces as wildcards. Rename '{entry}'.")
    return path
