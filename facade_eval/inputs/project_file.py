"""A project file and the --set texts, turned into checked settings, scenarios and paths."""

import difflib
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs import cells
from facade_eval.inputs.files import at_home, on_disk, read_text, split_layer
from facade_eval.inputs.findings import Findings, shown
from facade_eval.inputs.layers import checked_road_values
from facade_eval.settings import Scenario

Model = TypeVar("Model", bound=BaseModel)


def unknown_name(name: object, valid: Iterable[str], what: str, where: str) -> Fault:
    names = list(valid)
    close = difflib.get_close_matches(cells.folded(name), names, n=1)
    guess = f"Did you mean {close[0]}? " if close else ""
    return Fault(
        Text(f'"{shown(name)}" is not a known {what}.', f"{shown(name)} という項目はありません。"),
        Text(f"{guess}The valid ones are: {', '.join(names)}.", "上の名前から選んでください。"),
        where,
    )


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(on_disk(path)).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        problem = Text(f"It is not valid TOML: {str(error)[:200]}.", "TOML の書式に誤りがあります。")
        remedy = Text(
            "Put text and Japanese keys in plain \"quotes\" and paths with \\ in 'single quotes', "
            "and use no full-width spaces, digits or signs outside them.",
            "文字列と日本語のキーは半角の \" で、\\ を含むパスは ' で囲み、その外では全角文字を使わないでください。",
        )
        raise InputError(Fault(problem, remedy, path.name)) from None


def table_of(value: object, name: str, where: str, findings: Findings) -> dict[str, Any]:
    """`value` if it is a TOML table; else a fault, and an empty one."""
    if isinstance(value, dict):
        return value
    problem = Text(f"{name} is not a table.", f"{name} の書き方が違います。")
    remedy = Text(
        f"Write a line [{name}], and key = value lines below it.", f"[{name}] の下に書いてください。"
    )
    findings.faults.append(Fault(problem, remedy, where))
    return {}


def paths_of(value: Any, folder: Path, name: str, where: str) -> list[Path]:
    """A path or a list of them, relative to the project file's folder. "" is no file."""
    texts = value if isinstance(value, list) else [value]
    if not all(isinstance(text, str) for text in texts):
        problem = Text(f"{name} is not a path.", f"{name} がパスではありません。")
        remedy = Text('Give a path in quotes, or a list: ["a.gml", "b.gml"].', 'パスを " で囲んでください。')
        raise InputError(Fault(problem, remedy, where))
    # A project file written on Windows has backslashes, and should work elsewhere too.
    return [folder / at_home(text.strip().replace("\\", "/")) for text in texts if text.strip()]


def overridden(overrides: Iterable[str], findings: Findings) -> dict[str, Any]:
    """The values of KEY=VALUE texts. `zone_map.NAME=C` sets one entry of a table."""
    values: dict[str, Any] = {}
    for override in overrides:
        name, equals, text = (part.strip() for part in override.replace("＝", "=").partition("="))
        value: Any = text
        try:
            if not equals:
                raise ValueError(override)
            if text.startswith(("[", "{", '"', "'")):
                value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            problem = Text(f'"{shown(override)}" can\'t be read.', f"{shown(override)} を読み取れません。")
            remedy = Text("Write KEY=VALUE, as in model=2018.", "model=2018 のように指定してください。")
            findings.faults.append(Fault(problem, remedy, "--set"))
            continue
        name, dot, entry = name.partition(".")
        values = merged_values(values, {name: {entry: value} if dot else value})
    return values


def merged_values(base: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """`later` wins, entry by entry where both hold a table."""
    both = {name for name in later if isinstance(later[name], dict) and isinstance(base.get(name), dict)}
    return {**base, **later, **{name: {**base[name], **later[name]} for name in both}}


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for each in get_args(annotation):
            yield from _parts(each)


def choices(model: type[BaseModel], name: str) -> list[str]:
    """The words that a field takes."""
    parts = _parts(model.model_fields[name].annotation)
    return [word for part in parts if get_origin(part) is Literal for word in get_args(part)]


def _tidied(model: type[BaseModel], name: str, value: Any) -> Any:
    """A typed value in the form that the field takes: its letter case, a list for a list, None for "none"."""
    field = model.model_fields[name]
    parts = list(_parts(field.annotation))
    is_list = any(get_origin(part) is tuple for part in parts)
    if isinstance(value, bool) and bool not in parts:
        return str(value).lower()  # which is refused, where true would pass for 1
    if isinstance(value, dict) and choices(model, name):
        words = {cells.key(word): word for word in choices(model, name)}
        return {entry: words.get(cells.key(each), each) for entry, each in value.items()}
    if not isinstance(value, str):
        return [value] if is_list and isinstance(value, int) else value
    for word in choices(model, name):
        if cells.key(word) == cells.key(value):
            return word
    if field.default is None and cells.folded(value) in ("", "none"):
        return None
    if is_list:
        return [cells.identifier(part) for part in value.replace("，", ",").replace("、", ",").split(",")]
    return value.strip() if str in parts else unicodedata.normalize("NFKC", value).strip()


def validated(model: type[Model], values: Mapping[str, Any], what: str, where: str) -> Model:
    """The model, or an InputError with a fault for each unknown name and each bad value."""
    known = {cells.key(name): name for name in model.model_fields}
    faults = [
        unknown_name(name, model.model_fields, what, where) for name in values if cells.key(name) not in known
    ]
    given = {known[cells.key(name)]: value for name, value in values.items() if cells.key(name) in known}
    try:
        made = model.model_validate({name: _tidied(model, name, value) for name, value in given.items()})
    except ValidationError as error:
        reasons: dict[str, list[str]] = {}
        for each in error.errors():
            reasons.setdefault(str(each["loc"][0]) if each["loc"] else what, []).append(each["msg"])
        for name, messages in reasons.items():
            problem = Text(f"The {what} {name} is missing.", f"{name} がありません。")
            if name in given:
                value = shown(given[name])
                problem = Text(
                    f'The {what} {name} can\'t be "{value}".', f"{name} に {value} は指定できません。"
                )
            remedy = Text(f"{'; or: '.join(dict.fromkeys(messages))}.", "上の条件に合う値にしてください。")
            faults.append(Fault(problem, remedy, where))
        raise InputError(*faults) from None
    if faults:
        raise InputError(*faults)
    return made


def scenarios_of(tables: object, folder: Path, where: str, findings: Findings) -> list[Scenario]:
    """The [[scenario]] tables, with their road values checked and their barriers' paths resolved."""
    scenarios: list[Scenario] = []
    for number, table in enumerate(tables if isinstance(tables, list) else [tables], start=1):
        place = f"{where}, scenario {number}"
        values = dict(table_of(table, "[scenario]", place, findings))
        with findings.collecting():
            if isinstance(values.get("set"), dict):
                values["set"] = checked_road_values(values["set"], place)
        with findings.collecting():
            scenario = validated(Scenario, values, "scenario key", place)
            if scenario.barriers is not None:
                paths = paths_of(values.get("barriers", ""), folder, "barriers", place)
                for path in paths:
                    on_disk(split_layer(path)[0])
                scenario = scenario.model_copy(
                    update={"barriers": paths if paths[1:] else next(iter(paths), None)}
                )
            if any(other.name == scenario.name for other in scenarios):
                problem = Text(
                    f'Two scenarios are named "{shown(scenario.name)}".', "同じ名前のシナリオがあります。"
                )
                raise InputError(Fault(problem, Text("Rename one.", "一方の名前を変えてください。"), place))
            scenarios.append(scenario)
    return scenarios
