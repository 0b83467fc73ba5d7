"""The rows that we write ourselves, read back by two other libraries."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from facade_eval.outputs.sheets import Column, Sheet, Table, rows, write_csv_files, write_workbook
from tests.outputs.reading import csv_rows, sheet_rows

TEXTS = [
    "007",
    "1-2",
    " padded ",
    "a & b < c > d",
    'say "so", twice',
    "two\nlines",
    "<r>x</r>",
    "髙①𠮷",
    "_x0041_",
]


def written(folder, *columns, totals=0):
    sheets = [Sheet("data", "Data", [Table("data", list(columns), totals=totals)], bare=True)]
    write_workbook(sheets, folder / "report.xlsx", "ja")
    write_csv_files(sheets, folder / "csv")
    return CalamineWorkbook.from_path(folder / "report.xlsx").get_sheet_by_name("data").to_python()[1:]


def test_text_comes_back_as_it_was(tmp_path):
    assert written(tmp_path, Column("text", pd.Series(TEXTS))) == [[text] for text in TEXTS]
    assert [row["text"] for row in csv_rows(tmp_path, "data")] == TEXTS


def test_text_that_xml_or_excel_cannot_hold_leaves_a_readable_file(tmp_path):
    (control,), (long,) = written(tmp_path, Column("text", pd.Series(["a\x00b\x1b", "x" * 40_000])))
    assert control == "a\ufffdb\ufffd"
    assert len(long) <= 32_767
    assert long.endswith("x…")


@pytest.mark.parametrize("text", ["=1+1", "+81", "-x", "@SUM(A1)", "\t=1"])
def test_csv_guards_formulas_but_not_negative_numbers(tmp_path, text):
    assert written(tmp_path, Column("a", pd.Series([text])), Column("b", pd.Series([-3]), "0")) == [
        [text, -3]
    ]
    assert csv_rows(tmp_path, "data") == [{"a": "'" + text, "b": "-3"}]


def test_numbers_and_gaps_keep_their_cells_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "BATCH_ROWS", 7)
    random = np.random.default_rng(1)
    values = pd.DataFrame(random.normal(0, 1e4, (50, 30))).mask(random.random((50, 30)) < 0.3)
    values[0] = range(50)
    written(tmp_path, *(Column(f"c{name}", values[name], "0.0") for name in values), totals=2)
    np.testing.assert_array_equal(np.array(sheet_rows(tmp_path, "data")[1:], float), values)
    sheet = openpyxl.load_workbook(tmp_path / "report.xlsx")["data"]
    assert [cell.font.bold for cell in sheet["AD"][-3:]] == [False, True, True]
    assert sheet.auto_filter.ref == "A1:AD49"  # sorting leaves the totals alone


def test_a_table_may_be_empty(tmp_path):
    empty = pd.Series([], dtype=object)
    assert written(tmp_path, Column("a", empty), Column("b", empty, "0")) == []
    assert (tmp_path / "csv" / "data.csv").read_text(encoding="utf-8-sig") == "a,b\n"
