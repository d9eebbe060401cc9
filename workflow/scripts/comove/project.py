"""The studies that a run can make, checked against their data before any job starts."""

from dataclasses import dataclass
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
        self._runs: dict[str, Run] = {}
        self.chosen = [run for name in chosen for run in self._load(name)]

    def __getitem__(self, run: str) -> Run:
        name = run.partition("/")[0]
        if name not in self._runs:
            self._load(name)
        if run not in self._runs:
            raise ComoveError(f"There is no variant {run}. {suggest(run, self._runs)}")
        return self._runs[run]

    def _load(self, name: str) -> list[str]:
        path, names = self.files[name], []
        series: dict[str, list[str] | None] = {}  # by data settings, which variants mostly share
        for variant, study in load_study(path).items():
            title = (study.title or name) + (f" ({variant})" if variant else "")
            try:
                run = self._bind(study.model_copy(update={"title": title}), path.parent)
                if (key := study.data.model_dump_json()) not in series:
                    series[key] = self._series(run)
                if known := series[key]:
                    study.check_series(known)
            except ComoveError as error:
                place = f"{path}, variant {variant}" if variant else path
                raise ComoveError(f"{place}: {error}") from None
            names.append(f"{name}/variants/{variant}" if variant else name)
            self._runs[names[-1]] = run
        return names

    def _bind(self, study: Study, folder: Path) -> Run:
        if study.data.file is not None:
            return Run(study, None, folder / Path(study.data.file).expanduser())
        if (name := str(study.data.source)) not in self.registry:
            raise ComoveError(f"data.source: '{name}' is unknown. {suggest(name, self.registry)}")
        return Run(study, self.registry[name], None)

    def _series(self, run: Run) -> list[str] | None:
        """The panel's series, from a trial cleaning; as listed, if the file is not here yet."""
        path = find_source(run.source, self.folders) if run.source else run.file
        return list(load_panel(path, run.study.data).panel) if path else run.study.data.series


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
