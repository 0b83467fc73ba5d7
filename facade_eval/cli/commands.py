"""The commands and their arguments."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from facade_eval.version import __version__

if TYPE_CHECKING:
    from facade_eval.pipeline.project import Project

app = typer.Typer(
    help="面的評価: count the dwellings beside main roads that exceed Japan's noise standard.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Language(StrEnum):
    ja = "ja"
    en = "en"


def _files(what: str) -> Any:
    return typer.Option(metavar="FILE", help=what)


Files = list[Path] | None
ProjectFile = Annotated[
    Path | None, typer.Argument(metavar="[PROJECT.toml]", help="A project file; flags win over it.")
]
Out = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write. 出力フォルダ")]
Lang = Annotated[Language | None, typer.Option(help="The language of labels.  [default: ja]")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting; repeat for more.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the tiles on Dask: an address, or `local`.")
]
Buildings = Annotated[Files, _files("Footprints: a file, folder or zip; repeat for more. 建物")]
Roads = Annotated[Files, _files("Centrelines. 道路中心線")]
Zoning = Annotated[Files, _files("Zoning polygons. 用途地域・類型")]
Traffic = Annotated[Files, _files("A census table or a sheet of road columns. 交通量")]
Measurements = Annotated[Files, _files("Measured levels. 騒音測定結果")]
Survey = Annotated[Files, _files("A sheet of building attributes, by id. 建物調査票")]
Barriers = Annotated[Files, _files("Barrier lines. 遮音壁")]
Belts = Annotated[Files, _files("Polygons of trees and grass. 植樹帯")]
Dem = Annotated[Files, _files("Elevations: GeoTIFF or 基盤地図情報. 標高")]
Points = Annotated[Files, _files("More places to predict. 予測地点")]
RoadEdges = Annotated[Files, _files("Road edges or polygons, for widths. 道路縁")]


def _project(given: dict[str, Any]) -> "Project":
    """The project of a command's arguments."""
    from facade_eval.pipeline.project import INPUTS, load_project

    files = {name: given[name] for name in INPUTS if given[name]}
    return load_project(given["project"], files, given["overrides"] or [])


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"facade-eval {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(out: Out = Path("demo"), lang: Lang = None, overrides: Overrides = None) -> None:
    """Evaluate the bundled made-up town. デモ"""
    from facade_eval.cli.running import demo_project, run_project
    from facade_eval.pipeline.project import load_project

    run_project(load_project(demo_project(), {}, overrides or []), out, lang)


@app.command()
def run(
    out: Out,
    project: ProjectFile = None,
    buildings: Buildings = None,
    roads: Roads = None,
    zoning: Zoning = None,
    traffic: Traffic = None,
    measurements: Measurements = None,
    survey: Survey = None,
    barriers: Barriers = None,
    belts: Belts = None,
    dem: Dem = None,
    points: Points = None,
    road_edges: RoadEdges = None,
    overrides: Overrides = None,
    lang: Lang = None,
    scheduler: Scheduler = None,
) -> None:
    """Evaluate, and write the GeoPackage, map and report. 面的評価の実行"""
    from facade_eval.cli.running import run_project

    run_project(_project(locals()), out, lang, scheduler)


@app.command()
def check(
    project: ProjectFile = None,
    buildings: Buildings = None,
    roads: Roads = None,
    zoning: Zoning = None,
    traffic: Traffic = None,
    measurements: Measurements = None,
    survey: Survey = None,
    barriers: Barriers = None,
    belts: Belts = None,
    dem: Dem = None,
    points: Points = None,
    road_edges: RoadEdges = None,
    overrides: Overrides = None,
    lang: Lang = None,
) -> None:
    """Show what is read, mapped and assumed; compute nothing. 入力の確認"""
    from facade_eval.cli.check import show_check

    show_check(_project(locals()))


@app.command()
def init(
    target: Annotated[
        Path | None, typer.Argument(metavar="[PROJECT.toml]", help="The file to write.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Likewise; else project.toml.")
    ] = None,
    buildings: Buildings = None,
    roads: Roads = None,
    zoning: Zoning = None,
    traffic: Traffic = None,
    measurements: Measurements = None,
    survey: Survey = None,
    barriers: Barriers = None,
    belts: Belts = None,
    dem: Dem = None,
    points: Points = None,
    road_edges: RoadEdges = None,
    overrides: Overrides = None,
    lang: Lang = None,
) -> None:
    """Write a commented project file for these inputs. プロジェクトファイルの作成"""
    from dataclasses import replace

    from facade_eval.cli.check import write_init

    loaded = _project(locals() | {"project": target if out else None})
    path = out or target or Path()
    path = path if path.suffix and not path.is_dir() else path / "project.toml"
    write_init(replace(loaded, lang=lang.value) if lang else loaded, path)


@app.command()
def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result.")],
    building_id: Annotated[str, typer.Argument(help="The building's id.")],
    picture: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Where to save its cross-section.")
    ] = None,
    lang: Lang = None,
) -> None:
    """Print one building's calculation, and draw its cross-section. 計算過程の表示"""
    from facade_eval.cli.screen import show_lines
    from facade_eval.pipeline.explain import explain_building

    show_lines(explain_building(folder, building_id, picture, (lang or Language.ja).value))


@app.command()
def compare(
    before: Annotated[Path, typer.Argument(metavar="DIR_A", help="The earlier result.")],
    after: Annotated[Path, typer.Argument(metavar="DIR_B", help="The later result.")],
    out: Out,
    lang: Lang = None,
) -> None:
    """Show what changed between two results. 2つの結果の比較"""
    from facade_eval.cli.screen import show_lines
    from facade_eval.pipeline.compare import compare_results

    language = (lang or Language.ja).value
    show_lines(getattr(text, language) for text in compare_results(before, after, out, language))


@app.command()
def merge(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Results; where they overlap, the later wins.")
    ],
    out: Out,
    lang: Lang = None,
) -> None:
    """Join several years' or areas' results into one. 結果の統合"""
    from facade_eval.cli.running import run_merge

    run_merge(folders, out, lang)
