"""The studies that a run can make, checked against their data before any job starts."""

from pathlib import Path
from typing import Any

from comove.base.errors import ComoveError, suggest
from comove.data.read.records import read_series_table
from comove.data.read.sources import Finder
from comove.home import HOME
from comove.present.catalogue import suited
from comove.run.trial import Trials
from comove.settings.files import SeriesTable
from comove.settings.load import load_registry, load_study, read_yaml, validate
from comove.settings.study import RunSettings, Study

SKIPPABLE = ("change", "realised", "specification")
COMPARED = {"summary": "sampled", "volatility": "reference", "loadings": "sampled"}
"""The tables that are set side by side for a study's variants, and the feature that makes each."""


def variant_run(study: str, variant: str) -> str:
    """The name of a variant's run. The variant `baseline` is the study itself."""
    return study if variant == "baseline" else f"{study}/variants/{variant}"


class Project:
    """Runs are named by their folder under the results: STUDY, or STUDY/variants/NAME."""

    def __init__(self, config: dict[str, Any]) -> None:
        defaults = read_yaml(HOME / "config" / "config.yaml")
        self.settings = validate(RunSettings, defaults | config, "config")
        self.results = Path(self.settings.results).expanduser()
        self.registry = load_registry(HOME / "resources" / "sources.yaml")
        self.shelves = [HOME / "resources" / "data"]
        if self.settings.mirror:
            self.shelves.append(Path(self.settings.mirror).expanduser())
            if not self.shelves[-1].is_dir():
                raise ComoveError(f"mirror: there is no folder {self.shelves[-1]}. Check the path.")
        bundled = {path.stem: path for path in sorted((HOME / "config" / "studies").glob("*.yaml"))}
        # A study in the working folder's own config/studies/ is loaded only if it is chosen.
        own = {p.stem: p for p in Path("config/studies").glob("*.yaml") if not HOME.samefile(".")}
        chosen: dict[str, Path] = {}
        for entry in self.settings.studies:
            path = _study_file(entry, bundled | own)
            if chosen.setdefault(path.stem, path) != path:
                raise ComoveError(
                    f"studies: {path} and {chosen[path.stem]} would share the results folder "
                    f"'{path.stem}'. Rename one."
                )
        self.files = bundled | chosen
        self.studies = {
            f"{name}/variants/{variant}" if variant else name: study
            for name, path in self.files.items()
            for variant, study in load_study(path, _with_series_table(path)).items()
        }
        self._checked: dict[str, Study] = {}
        self._trials = Trials()
        self.chosen = [run for name in chosen for run in self.family(name)]
        for run in self.chosen:
            self[run]

    def family(self, name: str) -> list[str]:
        """A study, and those of its variants that are to be run."""
        wanted = {"default": [False], "all": [False, True], "none": []}[self.settings.variants]
        variants = (run for run in self.studies if run.startswith(f"{name}/variants/"))
        return [name, *(run for run in variants if self.studies[run].on_request in wanted)]

    def finder(self, run: str) -> Finder:
        folder = self.files[run.partition("/variants/")[0]].parent
        return Finder(
            folder, self.registry, self.shelves, self.results / "downloads", download=False
        )

    def features(self, run: str) -> set[str]:
        """What decides which analyses suit a run."""
        compared = (table for table in COMPARED if len(self.compared(run, table)) > 1)
        found = self._own_features(run) | {f"{table}_variants" for table in compared}
        return found | ({"revisions"} if self.revised(run) else set())

    def revised(self, run: str) -> list[tuple[str, str]]:
        """Those of the study's pairs for `revisions` that are both to be run."""
        settings = self.studies[run].revisions
        names = {"baseline", *(other.rpartition("/")[2] for other in self.family(run)[1:])}
        return [pair for pair in settings.pairs if set(pair) <= names] if settings else []

    def compared(self, run: str, table: str) -> list[str]:
        """The study and those of its variants that have this table to set side by side."""
        runs = self.family(run)
        if table == "loadings":
            wanted = self.studies[run].analysis.overlay
            runs = [run, *(r for r in runs[1:] if r.rpartition("/")[2] in wanted)]
        runs = [r for r in runs if COMPARED[table] in self._own_features(r)]
        return runs if run in runs else []

    def _own_features(self, run: str) -> set[str]:
        study = self.studies[run]
        model = study.model
        flags = {
            model.kind: True,
            "sampled": model.kind != "ml",
            "varying": model.loadings == "drifting" or model.volatility == "stochastic",
            "scouts": model.kind == "bayes" and study.scouts.count,
            "robust": model.errors == "outlier-robust",
            "reference": study.reference,
            "pairs": study.pairs and self.finder(run).optional(study.pairs.file),
            "forecast": study.forecast,
            "evaluation": study.evaluation,
        }
        flags |= {name: name not in study.analysis.skip for name in SKIPPABLE}
        return {name for name, present in flags.items() if present}

    def published(self, run: str) -> dict[str, Path]:
        """The files of a paper's figures, for those of our tables that this run makes."""
        analyses = suited(self.features(run)).values()
        made = {name for analysis in analyses for name in (*analysis.tables, *analysis.printed)}
        given = self.studies[run].published.items()
        return {name: self.finder(run).folder / p.file for name, p in given if name in made}

    def __getitem__(self, run: str) -> Study:
        """The run's settings, checked against its data when they are first asked for."""
        if run not in self._checked:
            name, _, variant = run.partition("/variants/")
            if variant:
                self[name]
            title = (self.studies[run].title or name) + (f" ({variant})" if variant else "")
            family = {key.removeprefix(f"{name}/variants/"): s for key, s in self.studies.items()}
            try:
                study = self._trials.check(
                    self.studies[run], self.studies[name], family, self.finder(run)
                )
                self._checked[run] = study.model_copy(update={"title": title})
            except ComoveError as error:
                place = f"{self.files[name]}, variant {variant}" if variant else self.files[name]
                raise ComoveError(f"{place}: {error}") from None
        return self._checked[run]


def _with_series_table(path: Path) -> dict[str, Any]:
    """A study file's settings, with the groups and labels of its table under its own."""
    given = read_yaml(path)
    if given.get("series_table") is not None:
        table = validate(SeriesTable, given["series_table"], f"{path}: series_table")
        groups, labels = read_series_table(path.parent / table.file, table)
        found: dict[str, dict[str, Any]] = {"groups": groups, "labels": labels}
        for key, values in found.items():
            if isinstance(own := given.get(key, {}), dict):
                given[key] = values | own
    return given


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
