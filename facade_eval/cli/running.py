"""Runs a project or a merge with progress bars, writes the result and reports on it."""

import gc
from pathlib import Path

from facade_eval.cli.screen import progress_bars, show_attainment, show_lines
from facade_eval.errors import Text
from facade_eval.outputs.folder import check_replaceable, write_result
from facade_eval.outputs.labels import catalogue
from facade_eval.pipeline.evaluate import run
from facade_eval.pipeline.finished_tiles import FinishedTiles
from facade_eval.pipeline.project import Project, load_inputs
from facade_eval.pipeline.result import Result
from facade_eval.pipeline.runner import Runner, connected
from facade_eval.pipeline.stages import Progress, Stages


def demo_project() -> Path:
    """The bundled town's project file: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    samples = next(
        folder for folder in (package / "data_samples", package.parent / "data_samples") if folder.is_dir()
    )
    return samples / "town" / "project.toml"


def tiles_folder(out: Path) -> Path:
    """Where a run into `out` keeps its finished tiles until the result is written."""
    out = out.resolve()
    return out.parent / f".{out.name}.tiles"


def _write(result: Result, out: Path, lang: str, progress: Progress) -> list[Text]:
    started: list[str] = []

    def begin(stage: str) -> None:
        for earlier in started[-1:]:
            progress(earlier, 1.0)
        started.append(stage)
        progress(stage, 0.0)

    notices = write_result(result, out, lang, begin)
    progress(started[-1], 1.0)
    return notices


def _close(result: Result, notices: list[Text], out: Path, lang: str) -> None:
    labels = catalogue(lang)
    warnings = [
        *result.summary["warnings_ja" if lang == "ja" else "warnings"],
        *(getattr(text, lang) for text in notices),
    ]
    show_lines((f"{labels['screen.warning']}: {text}" for text in warnings), "yellow")
    show_attainment(result.summary, lang)
    show_lines([labels["screen.written"].format(folder=out)])


def run_project(project: Project, out: Path, lang: str | None, scheduler: str | None = None) -> None:
    """`run` and `demo`."""
    lang = str(lang or project.lang or "ja")
    check_replaceable(out)
    # The libraries' objects live as long as the process, so the collector need not go through them again and again.
    gc.freeze()
    finished = FinishedTiles(tiles_folder(out), remember=bool(project.scenarios))
    with progress_bars(lang) as progress:
        stages = Stages(progress)
        with stages("read"):
            inputs = load_inputs(project)
        with connected(scheduler) as client:
            result = run(inputs, project.settings, project.scenarios, Runner(stages, finished, client))
        notices = _write(result, out, lang, progress)
    finished.clear()
    if finished.resumed:
        show_lines([catalogue(lang)["screen.resumed"].format(count=finished.resumed)])
    _close(result, notices, out, lang)


def run_merge(folders: list[Path], out: Path, lang: str | None) -> None:
    """`merge`."""
    from facade_eval.pipeline.merge import merge_results

    lang = str(lang or "ja")
    check_replaceable(out)
    with progress_bars(lang) as progress:
        result = merge_results(folders, Stages(progress))
        notices = _write(result, out, lang, progress)
    _close(result, notices, out, lang)
