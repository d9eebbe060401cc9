"""The jobs of a run: for each, the files that it reads and its slice of the settings.

A job is named by its first output. Snakemake redoes it when its slice changes, so a slice holds all
that decides the result, and nothing else. The code and the user's files are in it as hashes, since
a file's date says nothing of its content.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from comove.analyses import NAMES
from comove.analyses.analysis import Analysis, Scope, Stage, load
from comove.base.errors import ComoveError
from comove.base.files import checksum
from comove.base.fingerprint import code_hash, code_version, source_of
from comove.data.history import origin_labels
from comove.data.read.sources import NotDownloaded
from comove.data.vintages import passed_over
from comove.home import HOME
from comove.models.interface import STRUCTURE, Task, in_batches, kind_of
from comove.report.pages import TEMPLATES
from comove.run.project import Project, variant_run
from comove.settings.files import Part
from comove.settings.study import READING_SECTIONS, UNREPORTED, Study

SCRIPTS = HOME / "workflow" / "scripts"
ORIGINS_PER_JOB = 10
CLEANED = ["panel.csv", "data.json", "tables/changes.csv", "tables/data.csv"]
# With `factors: auto`, the jobs of these scripts read the structure, other than those named.
OF_THE_MODEL = ("task", "judge", "decompose", "compare_runs", "figures")
UNFITTED = (STRUCTURE, f".made/{Stage.DATA}-figures", f".made/{Stage.EVALUATION}-figures")
UNGATED = (Stage.DATA, Stage.CHECKS)
GATED = (Stage.ESTIMATES, Stage.COMPARISONS, Stage.NOWCAST)  # they need a passed check, or `warn`
GATED_FILES = tuple(f".made/{stage}" for stage in GATED)
REPORTED = [name for name in Study.model_fields if name not in UNREPORTED]


class Planner:
    def __init__(self, project: Project, run: str) -> None:
        self.project, self.run, self.study = project, run, project[run]
        self.finder, self.kind = project.finder(run), kind_of(self.study.model)
        self.variants = {k: Planner(project, own) for k, own in project.variants(run).items()}
        self.tasks = self.kind.tasks(self.study)
        self.vintages = project.vintages(run)
        self.analyses = self._choose_analyses()
        self.jobs: dict[str, dict[str, Any]] = {}
        self.checksums: dict[Path, str] = {}

    def _choose_analyses(self) -> dict[str, Analysis]:
        offers, chosen, tables = self.kind.offers(self.study), {}, set[str]()
        shared = {name: variant.tables for name, variant in self.variants.items()}
        for name in NAMES:
            if name == "published":  # only beside those of our tables that this run makes
                papers = {k: paper for k, paper in self.study.published.items() if k in tables}
                self.study = self.study.model_copy(update={"published": papers})
            analysis, scope = load(name, self.study), Scope(self.study, self.finder, tables, shared)
            if analysis.needs <= offers and analysis.wanted(scope):
                chosen[name] = analysis
                tables |= analysis.tables.keys()
        return chosen

    @property
    def tables(self) -> set[str]:
        return {name for analysis in self.analyses.values() for name in analysis.tables}

    def at(self, *stages: Stage) -> dict[str, Analysis]:
        return {name: own for name, own in self.analyses.items() if own.stage in stages}

    def plan(self) -> dict[str, Any]:
        """As JSON."""
        self._add(
            "panel.csv", "clean", [], self._slice("data"), self._files("data"), writes=CLEANED
        )
        rounds = self.kind.rounds(self.study)
        requested = [*self.kind.calibration(self.study), *self.kind.contests(self.study)]
        requested += self.kind.on_request(self.study)
        for task in [*self.tasks, *requested, *([rounds] if rounds else [])]:
            self._add_task(task)
        self._add_tables()
        self._add_nowcast()
        self._add_figures()
        self._add_report()
        self._add_requests()
        files: dict[str, list[str]] = {}
        for own in self.analyses.values():
            gate = [".checked"] if own.stage in GATED else []
            files |= dict.fromkeys(own.table_files, [f".made/{own.stage}", *gate])
            files |= dict.fromkeys(own.figure_files, [f".made/{own.stage}-figures"])
        for file, (maker, *_) in files.items():
            if maker in self.jobs:
                self.jobs[maker]["writes"].append(file)
        sampler, exhibits = self.study.sampler, self.analyses.values()
        budget = max(sampler.budget, sampler.warmup + sampler.first.draws)
        if rounds:
            self._add_rounds(budget)
        for job in self.jobs.values():
            job["writes"] = [file for file in job.get("writes", []) if file not in self.jobs]
        return {
            "jobs": self.jobs,
            "files": files,
            "captions": {k: [a.title, e.caption] for a in exhibits for k, e in a.figures.items()},
            "draws": sampler.chains * sampler.first.kept * (2 if sampler.draws == "auto" else 1),
            "budget": budget,
            "scouts_first": sampler.start == "best",
            "threaded_chains": sampler.chains if self.kind.threaded else 0,
            "paths_held": self.kind.paths_held,
        }

    def _add(
        self,
        name: str,
        script: str,
        reads: list[str],
        given: dict[str, Any],
        outside: list[Path] | None = None,
        modules: list[str] | None = None,
        sweeps: int = 0,
        writes: Sequence[str] = (),
    ) -> None:
        """`reads` are in the run's folder, as are `writes`, the job's further outputs.

        `modules` are those that the script loads by name.
        """
        if self.study.model.factors == "auto" and script in OF_THE_MODEL and name not in UNFITTED:
            reads = [*reads, STRUCTURE]
        sources = [SCRIPTS / f"{script}.py", *map(source_of, modules or [])]
        # The check makes a page only if it is given analyses to show.
        draws_nothing = script in ("decompose", "compare_runs") or (
            script == "check" and not modules
        )
        code = code_hash(*sources, without="report" if draws_nothing else None)
        sums = {str(path): self._checksum(path) for path in outside or [] if path.is_file()}
        whole = given | {"reads": reads, "code": code, "checksums": sums}
        self.jobs[name] = {
            "inputs": [str(self.project.results / self.run / file) for file in reads],
            "reads": reads,
            "writes": list(writes),
            "given": json.dumps(whole),  # as text, since the order of a mapping can count
            "sweeps": sweeps,
        }

    def _checksum(self, path: Path) -> str:
        if path not in self.checksums:
            self.checksums[path] = checksum(path)
        return self.checksums[path]

    def _slice(self, *sections: str) -> dict[str, Any]:
        """Some sections of the study, and what it takes to find their files."""
        parts = [part for section in sections for part in self.study.parts(section)]
        used = sorted({part.source for part in parts if part.source})
        return {
            "study": self.study.model_dump(mode="json", include={"defaults", "data", *sections}),
            "folder": str(self.finder.folder),
            "vintages": str(self.finder.vintages),
            "registry": {name: self.finder.source(name).model_dump() for name in used},
        }

    def _files(self, *sections: str) -> list[Path]:
        """The files that the user supplies for these sections."""
        study, finder = self.project[self.run], self.finder
        parts = (part for key in sections for part in study.parts(key))
        files = list(filter(None, map(finder.supplied, parts)))
        if "pairs" in sections and study.pairs and (links := finder.optional(study.pairs.file)):
            files.append(links)
        if "published" in sections:
            files += [finder.folder / paper.file for paper in study.published.values()]
        return files

    @property
    def _problem(self) -> dict[str, Any]:
        """The model's settings, and those groups that its factors use."""
        model, groups = self.study.model, self.study.groups
        used = sorted(set(model.factor_groups.values()) & set(groups))
        return {
            "model": model.model_dump(mode="json"),
            "groups": {k: sorted(groups[k]) for k in used},
            "mixed": self.study.data.mixed,
        }

    @property
    def _panel(self) -> list[str]:
        """The record has the ties of slower series."""
        return ["panel.csv", "data.json"] if self.study.data.mixed else ["panel.csv"]

    def _add_task(self, task: Task) -> None:
        module, outside = task.work.__module__, []
        given = self._problem | {"work": [module, task.work.__name__], "settings": task.settings}
        if task.other_data:
            given |= self._slice("regression") | {"other": task.other_data.model_dump(mode="json")}
            outside = self._files("regression")
        if task.vintages:
            given |= self._slice("data")
            outside = [self.finder.path(Part(file=file)) for file in task.vintages]
        reads = [*self._panel, *task.after]
        self._add(task.file, "task", reads, given, outside, [module], task.sweeps, task.archived)

    def _add_rounds(self, budget: int) -> None:
        """Every round follows from the first record. The budget decides only which is the last."""
        first, last = "rounds/0/record.json", [f"rounds/within-{budget}.json"]
        self.jobs[first] = self.jobs["rounds.json"]
        self.jobs["rounds.json"] = self.jobs[first] | {"reads": [first], "writes": last}

    def _add_tables(self) -> None:
        verdict, kind = self.kind.verdict_file, type(self.kind).__module__
        fit = self.kind.fit_files(self.study)
        given = self._problem | {"fit": fit, "verdict": verdict}
        self._add(verdict, "judge", ["panel.csv", *fit], given, modules=[kind], writes=self._judged)

        stop = {"verdict": verdict, "stop": self.study.convergence.on_failure == "stop"}
        every = [own for name in NAMES if (own := load(name, self.study)).stage in GATED]
        stale = sorted({file for own in every for file in own.table_files + own.figure_files})
        self._add_check(stop | {"stale": stale})

        chosen = self.at(Stage.ESTIMATES)
        sections = sorted({section for own in chosen.values() for section in own.settings})
        given |= stop | self._slice("data", "model", *sections) | {"analyses": list(chosen)}
        reads, modules = ["panel.csv", verdict, *fit], [kind, *_modules(chosen)]
        self._add(".made/estimates", "decompose", reads, given, self._files(*sections), modules)

        if chosen := self.at(Stage.COMPARISONS):
            sections = sorted({section for own in chosen.values() for section in own.settings})
            reads = [".checked", *self._tabulated]
            if set(chosen) != {"published"}:
                for name, variant in self.variants.items():
                    reads += [f"variants/{name}/{file}" for file in variant._tabulated]
            given = self._slice("model", *sections) | self._verdicts | {"analyses": list(chosen)}
            outside = self._files(*sections)
            self._add(".made/comparisons", "compare_runs", reads, given, outside, _modules(chosen))

    def _add_nowcast(self) -> None:
        if chosen := self.at(Stage.NOWCAST):
            tasks = self.kind.nowcasts(self.study, self.vintages)
            for task in tasks:
                self._add_task(task)
            given = self._slice("nowcast", "groups", "labels", "model") | {"analyses": list(chosen)}
            reads = ["panel.csv", *(task.file for task in tasks)]
            self._add(".made/nowcast", "compare_runs", reads, given, modules=_modules(chosen))

    def _add_check(self, given: dict[str, Any]) -> None:
        """A run that has spent its budget gets a page all the same, from the checks alone."""
        reads, modules = [self.kind.verdict_file], []
        given |= {"file": str(self._file)}
        if self.kind.rounds(self.study) and given["stop"]:
            chosen = self.at(*UNGATED)
            sections = [name for name in REPORTED if name != "nowcast"]  # its vintages come and go
            given |= self._slice(*sections) | {"analyses": list(chosen)}
            reads = [
                file for file in self._shown if not file.startswith((".checked", *GATED_FILES))
            ]
            modules = _modules(chosen)
        self._add(".checked", "check", reads, given, modules=modules)

    @property
    def _file(self) -> Path:
        return self.project.files[self.run.partition("/variants/")[0]]

    @property
    def _judged(self) -> list[str]:
        return [self.kind.verdict_file, *(f"tables/{n}.csv" for n in self.kind.verdict_tables)]

    @property
    def _tabulated(self) -> list[str]:
        return [*self._judged, ".made/estimates"]

    @property
    def _verdicts(self) -> dict[str, Any]:
        variants = {name: own.kind.verdict_file for name, own in self.variants.items()}
        return {"verdict": self.kind.verdict_file, "variants": variants}

    def _evidence(self, stage: Stage) -> list[str]:
        """The files that the figures of a stage are drawn from."""
        found = [file for task in self.tasks for file in task.archived if file.endswith(".csv")]
        return {
            Stage.DATA: ["tables/data.csv"],
            Stage.CHECKS: [*self._judged, *found],
            Stage.ESTIMATES: [self.kind.verdict_file, ".checked", ".made/estimates"],
            Stage.COMPARISONS: [self.kind.verdict_file, ".made/comparisons"],
            Stage.NOWCAST: [self.kind.verdict_file, ".made/nowcast"],
            Stage.EVALUATION: ["tables/evaluation.csv"],
            Stage.CONTEST: ["tables/comparison.csv"],
        }[stage]

    def _add_figures(self) -> None:
        for stage in Stage:
            if chosen := self.at(stage):
                sections = ["figures", "labels"] + ([] if stage == Stage.DATA else ["model"])
                sections += ["groups"] if stage == Stage.NOWCAST else []
                given = self._slice(*sections, *{"published"} & set(chosen))
                given["analyses"] = list(chosen)
                if stage != Stage.DATA:
                    given["verdict"] = self.kind.verdict_file
                reads = ["panel.csv", "data.json", *self._evidence(stage)]
                self._add(
                    f".made/{stage}-figures", "figures", reads, given, modules=_modules(chosen)
                )

    @property
    def _shown(self) -> list[str]:
        """All that the report is made from."""
        files = [*CLEANED, *self._judged, *(file for task in self.tasks for file in task.archived)]
        for stage in (*UNGATED, *GATED):
            if self.at(stage):
                files += [*self._evidence(stage), f".made/{stage}-figures"]
        return list(dict.fromkeys(files))

    def _add_report(self) -> None:
        chosen = self.at(*UNGATED, *GATED)
        given = self._slice(*REPORTED) | self._verdicts | {"analyses": list(chosen)}
        stops = {k: own.study.convergence.on_failure == "stop" for k, own in self.variants.items()}
        verdicts = self._verdicts["variants"].items()
        reads = self._shown + [f"variants/{name}/{file}" for name, file in verdicts]
        outside = [*sorted(TEMPLATES.iterdir()), *self._files(*READING_SECTIONS)]
        given |= {"stops": stops, "parent": self.project.parent(self.run)}
        if nowcast := self.study.nowcast:
            given["passed_over"] = passed_over(nowcast.vintages, self.finder)
        modules, writes = _modules(chosen), ["findings.json"]
        self._add("report.html", "report", reads, given, outside, modules, writes=writes)

    def _add_requests(self) -> None:
        """The jobs behind the targets bundles, calibrate, compare and evaluate."""
        if self.run in self.project.files:
            reads = ["report.html", "findings.json", *self._shown]
            for name, variant in self.variants.items():
                files = ["report.html", "findings.json", *variant._shown]
                reads += [f"variants/{name}/{file}" for file in files]
            given = {"studies": self.project.as_given(self.run), "version": code_version()}
            outside = []
            for own in self, *self.variants.values():
                outside += own._files(*READING_SECTIONS, "published")
                outside += [self.finder.path(Part(file=file)) for file in own.vintages.values()]
            self._add("bundle.zip", "bundle", reads, given, outside)
        if batches := [task.file for task in self.kind.calibration(self.study)]:
            writes = [f"calibration/{file}" for file in ("ranks.pdf", "ranks.csv", "coverage.csv")]
            given = self._slice("figures")
            self._add("calibration/ranks.png", "calibration", batches, given, writes=writes)
        if scores := [task.file for task in self.kind.contests(self.study)]:
            self._add("tables/comparison.csv", "compare_models", scores, {})
        if self.study.evaluation:
            try:
                self._add_evaluation()
            except ComoveError as error:  # in a variant that only this target runs
                self.jobs["tables/scores.csv"] = {"error": str(error)}

    def _add_evaluation(self) -> None:
        settings, files = self.study.evaluation, []
        assert settings
        labels, sampler = origin_labels(settings), settings.sampler
        sweeps = ORIGINS_PER_JOB * max(
            sampler.chains * (sampler.warmup + sampler.first.draws), 100_000
        )
        for name in ["baseline", *settings.variants, *settings.benchmarks]:
            own = self  # the benchmarks have the study's data
            if name in settings.variants:
                own = Planner(self.project, variant_run(self.run, name))
            given = self._slice("data") | own._problem
            given["registry"] |= own._slice("data")["registry"]
            given["data"] = own.study.data.model_dump(mode="json")
            given["sampler"] = sampler.model_dump(exclude={"chain_files"})
            given["horizons"] = settings.horizons
            outside, kind = self._files("data") + own._files("data"), type(own.kind).__module__
            for batch, numbers in enumerate(in_batches(len(labels), ORIGINS_PER_JOB)):
                files.append(f"evaluation/{name}/{batch}.csv")
                given["origins"] = [labels[number - 1] for number in numbers]
                self._add(files[-1], "score", ["panel.csv"], given, outside, [kind], sweeps)
        given, outside = self._slice("data", "evaluation"), self._files("data")
        writes = ["tables/evaluation.csv"]
        self._add("tables/scores.csv", "compare_scores", files, given, outside, writes=writes)

    def watched(self) -> list[Path] | None:
        """The files that the plan depends on, there or not. None while a download is awaited."""
        study, finder = self.project[self.run], self.finder
        files = [self._file]
        files += [finder.folder / paper.file for paper in study.published.values()]
        named = [own.file for own in (study.series_table, study.pairs) if own]
        named += [*study.nowcast.vintages, *self.vintages.values()] if study.nowcast else []
        named += [part.file for part in study.data.parts if part.file]
        for name in [*study.withhold, *named]:
            files += [
                folder / Path(name).expanduser() for folder in (finder.folder, *finder.shelves)
            ]
        with suppress(NotDownloaded):
            return files + [finder.path(p) for key in READING_SECTIONS for p in study.parts(key)]
        return None


def _modules(analyses: dict[str, Analysis]) -> list[str]:
    return [f"comove.analyses.{name}" for name in analyses]
