"""Written files read back by libraries other than those that wrote them."""

import csv
import dataclasses
import hashlib

import numpy as np
import openpyxl
import pandas as pd


def sheet_rows(folder, name):
    book = openpyxl.load_workbook(folder / "report.xlsx", read_only=True)
    try:
        return [list(row) for row in book[name].iter_rows(values_only=True)]
    finally:
        book.close()


def rows_of(folder, sheet, first_cell):
    """The rows of a sheet that begin with `first_cell`."""
    return [row for row in sheet_rows(folder, sheet) if row and row[0] == first_cell]


def csv_rows(folder, key):
    with (folder / "csv" / f"{key}.csv").open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def snapshot(folder):
    """Every name under a folder, with the checksum of each file."""
    return {
        path.relative_to(folder).as_posix(): path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
    }


def assert_same(found, expected):
    """Two results, or parts of them, have the same values and types throughout."""
    if isinstance(expected, pd.DataFrame):
        assert type(found) is type(expected)
        pd.testing.assert_frame_equal(found, expected, check_exact=True, check_column_type=False)
        assert getattr(found, "crs", None) == getattr(expected, "crs", None)
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(found, expected, strict=True)
    elif dataclasses.is_dataclass(expected):
        for field in dataclasses.fields(found):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, dict):
        assert list(found) == list(expected)
        assert_same(list(found.values()), list(expected.values()))
    elif isinstance(expected, list | tuple):
        assert type(found) is type(expected)
        for one, other in zip(found, expected, strict=True):
            assert_same(one, other)
    else:
        assert found == expected
