"""Tables for people, as a workbook laid out for A4 and as CSV files. `report` says what goes in them."""

from facade_eval.outputs.sheets.csv_files import write_csv_files
from facade_eval.outputs.sheets.model import Chart, Column, Sheet, Table
from facade_eval.outputs.sheets.workbook import write_workbook

__all__ = ["Chart", "Column", "Sheet", "Table", "write_csv_files", "write_workbook"]
