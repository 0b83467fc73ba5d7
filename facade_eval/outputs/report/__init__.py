"""report.xlsx, and its tables as CSV files."""

from pathlib import Path

from facade_eval.outputs.report import attainment, buildings, conditions, decisions, levels, overview
from facade_eval.outputs.report.source import Source
from facade_eval.outputs.sheets import Sheet, write_csv_files, write_workbook
from facade_eval.tables import ResultTables

__all__ = ["write_report"]


def write_report(result: ResultTables, folder: Path, lang: str) -> None:
    sheets = report_sheets(result, lang)
    write_workbook(sheets, folder / "report.xlsx", lang)
    write_csv_files(sheets, folder / "csv")


def report_sheets(result: ResultTables, lang: str) -> list[Sheet]:
    """What is handed in comes first, then what helps to decide, then the long lists."""
    source = Source(result, lang)
    sheets = [
        attainment.section_list(source),
        attainment.by_section(source),
        attainment.by_route(source),
        attainment.by_road_class(source),
        attainment.by_zone(source),
        levels.bands(source),
        levels.roadside(source),
        *levels.measurements(source),
        *levels.points(source),
        *levels.indoor(source),
        conditions.conditions(source),
        decisions.priorities(source),
        *decisions.scenarios(source),
        *decisions.field_plan(source),
        attainment.by_unit(source),
        attainment.blocks(source),
        *buildings.building_sheets(source),
    ]
    return [overview.summary(source), overview.contents(source, sheets), *sheets]
