"""How the figures were made: method, settings, inputs, what is unconfirmed, and the run's warnings."""

import pandas as pd

from facade_eval.outputs.report.overview import fiscal_years, shares
from facade_eval.outputs.report.source import Source
from facade_eval.outputs.sheets import Column, Sheet, Table
from facade_eval.outputs.text import to_json


def conditions(source: Source) -> Sheet:
    tables = [_method(source), _shares(source), _inputs(source)]
    for key in ("warnings", "unconfirmed"):
        sentences = source.sentences(key) or [source.say("word.none")]
        numbered = [f"({place}) {text}" for place, text in enumerate(sentences, 1)]
        title = source.say(f"table.{key}")
        column = Column(title, pd.Series(numbered if len(sentences) > 1 else sentences))
        tables.append(Table(key, [column], title, prose=True))
    return source.sheet("conditions", [*tables, _settings(source)], lead=[source.say("caution.not_official")])


def _method(source: Source) -> Table:
    summary, settings = source.summary, source.summary["settings"]
    used = source.result.receivers["method"].dropna().unique()
    crs = source.result.buildings.crs
    items = {
        "product": f"facade-eval {summary['version']}",
        "fiscal_year": fiscal_years(source),
        "edition": f"ASJ {'Model' if str(settings['model']) == '1998' else 'RTN-Model'} {settings['model']}",
        "method": source.say("word.separator").join(source.named("method", pd.Series(sorted(used)))),
        "crs": f"{summary['crs']} ({crs.name})" if crs else summary["crs"],
        "band": source.say("remark.band"),
        "rounding": source.say("remark.rounding"),
    }
    columns = [
        Column(source.heading("item"), source.named("condition", pd.Series(list(items))), widest=36),
        Column(source.heading("value"), pd.Series(list(items.values())), widest=36),
    ]
    return Table("conditions", columns, source.say("table.method"))


def _shares(source: Source) -> Table:
    values = shares(source)
    columns = [
        Column(source.heading("item"), source.named("condition", values.index.to_series()), widest=36),
        Column(source.heading("share_of_dwellings"), values, "0.0"),
    ]
    return Table("certainty", columns, source.say("table.certainty"))


def _inputs(source: Source) -> Table:
    files = pd.DataFrame(source.summary["inputs"], columns=["input", "name", "sha256", "credit"])
    roles = source.named("input", files["input"])
    credits = files["credit"].fillna("")
    columns = [
        Column(source.heading("input"), roles),
        Column(source.heading("file"), files["name"], widest=36),
        Column("SHA-256", files["sha256"], widest=24),
        Column(source.heading("credit"), credits, widest=30),
    ]
    return Table("inputs", columns, source.say("table.inputs"))


def _settings(source: Source) -> Table:
    given = source.summary["settings"]
    # The catalogue has the weightiest first.
    listed = (label.removeprefix("setting.") for label in source.labels if label.startswith("setting."))
    settings = {key: given[key] for key in (*listed, *given) if key in given}
    columns = [
        Column(source.heading("item"), source.named("setting", pd.Series(list(settings))), widest=36),
        Column(source.heading("value"), pd.Series([_shown(source, value) for value in settings.values()])),
        Column(source.heading("key"), pd.Series(list(settings))),
    ]
    return Table("settings", columns, source.say("table.settings"))


def _shown(source: Source, value: object) -> str:
    """As it would be given to `--set`."""
    if value in (None, {}):
        return source.say("word.not_set")
    return value if isinstance(value, str) else to_json(value)
