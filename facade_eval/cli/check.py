"""`check` and `init`: how a project's files are understood, on the screen or as a project file."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from facade_eval import schema
from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs.files import on_disk, split_layer
from facade_eval.inputs.findings import Findings, Reading, listed, shown
from facade_eval.inputs.project_file import choices
from facade_eval.pipeline.evaluate import checked_roads
from facade_eval.pipeline.project import INPUTS, Project, load_inputs
from facade_eval.settings import Settings
from facade_eval.site.road_defaults import with_defaults
from facade_eval.tables import Inputs, has_flag

_EXAMPLE_SCENARIO = """\
# [[scenario]]
# name = "排水性舗装"
# sections = ["101"]
# set = { pavement = "porous" }"""


def _print(lines: Iterator[str]) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    for line in lines:
        console.print(line, style=None if line.startswith(" ") else "bold")


def show_check(project: Project) -> None:
    """Print what was read, mapped and assumed. If there are faults, they are raised after what could be read."""
    findings = Findings()
    try:
        inputs = load_inputs(project, findings)
        checked_roads(inputs, project.settings, project.scenarios)
    except InputError:
        _print(_readings(findings.readings))
        raise
    _print(_readings(findings.readings))
    _print(_summary(inputs, project))


def _readings(readings: list[Reading]) -> Iterator[str]:
    for reading in sorted(readings, key=lambda each: INPUTS.index(each.input)):
        yield f"{reading.input}: {reading.file} ({reading.rows:,} rows / 行)"
        for ours, header in reading.columns.items():
            yield f"  {ours:<15} <- {shown(header)}"
        if reading.unused:
            yield f"  not used / 未使用: {listed(reading.unused, 20)}"


def _tally(column: pd.Series) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in column.value_counts().items())


def _summary(inputs: Inputs, project: Project) -> Iterator[str]:
    roads = inputs.roads[inputs.roads["road_class"] != "street"]
    measured = roads[["laeq_day", "laeq_night"]].notna().any(axis=1)
    counted = roads[list(schema.TRAFFIC)].notna().any(axis=1)
    yield "Read / 読込結果"
    yield f"  CRS / 座標系: {inputs.roads.crs.to_string()} ({inputs.roads.crs.name})"
    yield f"  buildings near the roads / 道路付近の建物: {len(inputs.buildings):,}"
    if inputs.buildings["use"].notna().any():
        yield f"    use / 用途: {_tally(inputs.buildings['use'])}"
    yield f"  main roads / 評価対象道路: {len(roads):,} lines, {roads.length.sum() / 1000:,.1f} km"
    yield f"    with a measured or borrowed level / 実測・準用: {roads.length[measured].sum() / 1000:,.1f} km"
    yield f"    with traffic only / 交通量のみ: {roads.length[counted & ~measured].sum() / 1000:,.1f} km"
    if (silent := ~measured & ~counted & (roads["structure"] != "tunnel")).any():
        names = roads["section_id"].fillna(roads["name"]).fillna(roads["route"])[silent].dropna().unique()
        length = roads.length[silent].sum() / 1000
        yield f"    with neither, so not evaluated / データなし (未評価): {length:,.1f} km {listed(names, 10)}"
    yield f"  streets, which only cut blocks / その他の道路: {len(inputs.roads) - len(roads):,} lines"
    if inputs.zoning is not None:
        yield f"  zones / 類型: {_tally(inputs.zoning['zone'])}"
    if inputs.terrain is not None:
        yield f"  terrain / 標高: {inputs.terrain.z.min():.1f} to {inputs.terrain.z.max():.1f} m"
    yield from _assumed(inputs, roads, project.settings)
    yield "Settings / 設定"
    changed = project.settings.model_dump(exclude_defaults=True)
    yield f"  {', '.join(f'{name} = {_toml(value)}' for name, value in changed.items()) or 'defaults / 既定値'}"
    for scenario in project.scenarios:
        yield f"  scenario / シナリオ: {shown(scenario.name)}"
    if inputs.warnings:
        yield "Warnings / 警告"
        yield from (f"  {warning.en}\n    {warning.ja}" for warning in inputs.warnings)
    yield "No faults were found. / 入力に誤りは見つかりませんでした。"


def _assumed(inputs: Inputs, roads: pd.DataFrame, settings: Settings) -> Iterator[str]:
    yield "Assumed / 推定する値"
    buildings = inputs.buildings
    for name in ("height", "storeys", "use", "dwellings"):
        if count := (buildings[name].isna() | has_flag(buildings["assumed"], name)).sum():
            yield f"  {name}: estimated for {count:,} of {len(buildings):,} buildings / 棟を推定"
    if count := buildings["zone"].isna().sum():
        which = f"{count:,} buildings" if inputs.zoning is None else "buildings in no zone"
        yield f"  zone: {settings.default_zone} for {which} / 類型が不明な建物 (default_zone)"
    filled = with_defaults(pd.DataFrame(roads))
    for name in schema.ROAD_COLUMNS:
        if (rows := has_flag(filled["assumed"], name)).any():
            values = filled[name][rows].dropna()
            usual = listed((values.round(1) if values.dtype == float else values).value_counts().index, 4)
            yield f"  {name}: {usual} for {rows.sum():,} of {len(roads):,} road lines / 本を推定"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(name)} = {_toml(each)}" for name, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps("" if value is None else value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _paths(paths: list[Path], folder: Path) -> str:
    texts = []
    for path in paths:
        try:
            texts.append(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
        except ValueError:  # on another drive
            texts.append(path.resolve().as_posix())
    return _toml(texts if texts[1:] else texts[0])


def _project_lines(project: Project, readings: list[Reading], folder: Path) -> Iterator[str]:
    yield "# A facade-eval project. Run it with: facade-eval run THIS_FILE -o out"
    yield "# A line that starts with # is not read. / # で始まる行は読み込まれません。"
    yield f"\nlang = {_toml(project.lang)}" if project.lang else '\n# lang = "ja"  # or "en"'
    yield "\n# Paths are relative to this file. / パスはこのファイルからの相対パスです。\n[inputs]"
    for name in INPUTS:
        yield f"{name} = {_paths(project.files[name], folder)}" if name in project.files else f'# {name} = ""'
    for name in (each for each in project.files if each != "dem"):
        own = [reading for reading in readings if reading.input == name]
        chosen = project.columns.get(name, {})
        yield f'\n# Our name = "the file\'s header". / 項目名 = "ファイルの列名"\n[columns.{name}]'
        yield from (f"{ours} = {_toml(header)}" for ours, header in chosen.items())
        found = {
            ours: header for reading in own for ours, header in reading.columns.items() if ours not in chosen
        }
        yield from (f"# {ours} = {_toml(header)}  # found / 自動で対応" for ours, header in found.items())
        if unused := dict.fromkeys(header for reading in own for header in reading.unused):
            yield f"# Not used / 未使用: {listed(unused, 30)}"
    yield "\n[settings]"
    changed = project.settings.model_dump(exclude_defaults=True)
    fields = Settings.model_fields
    for name in sorted(fields, key=lambda each: each not in Settings.__annotations__):
        words = choices(Settings, name)
        yield f"# {fields[name].description}" + (f" ({', '.join(words)})" if words[1:] else "")
        default = "…" if fields[name].default is None else _toml(fields[name].default)
        yield f"{name} = {_toml(changed[name])}" if name in changed else f"# {name} = {default}"
    yield "\n# A countermeasure, evaluated beside the present state. / 対策シナリオ"
    for scenario in project.scenarios:
        yield "[[scenario]]"
        for name, value in scenario.model_dump(exclude_defaults=True).items():
            paths = value if isinstance(value, list) else [value]
            yield f"{name} = {_paths(paths, folder) if name == 'barriers' else _toml(value)}"
    if not project.scenarios:
        yield _EXAMPLE_SCENARIO


def write_init(project: Project, path: Path) -> None:
    """Write a commented project file, never over another.

    It is written even if the data has faults, which are then raised: [columns] is often their remedy.
    """
    if path.exists():
        problem = Text("It is there already.", "すでに存在します。")
        raise InputError(
            Fault(problem, Text("Choose another name.", "別の名前を指定してください。"), str(path))
        )
    findings = Findings()
    for given in (each for paths in project.files.values() for each in paths):
        with findings.collecting():
            on_disk(split_layer(given)[0])
    findings.raise_faults()
    with findings.collecting():
        load_inputs(project, findings)
    text = "\n".join(_project_lines(project, findings.readings, path.parent)) + "\n"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        problem = Text(f"It can't be written ({error.strerror}).", "書き込めません。")
        raise InputError(
            Fault(problem, Text("Choose another place.", "別の場所を指定してください。"), str(path))
        ) from None
    _print(iter([f"Wrote / 作成しました: {path}"]))
    findings.raise_faults()
