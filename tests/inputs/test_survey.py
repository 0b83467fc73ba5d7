import openpyxl
import pytest

from tests.inputs.making import fault, houses, load, warned


def test_a_plain_sheet_overrides_only_its_filled_cells(tmp_path):
    buildings = houses(3, id=["001", "002", "003"], use=["house"] * 3, storeys=[2, 2, 2])
    sheet = "建物ID,用途,階数,戸数,防音性能(dB)\n1,共同住宅,,8戸,30\n002,,,,\n003,非住居,1,0,\n777,住宅,,,"
    inputs = load(tmp_path, buildings=buildings, survey=sheet)
    found = inputs.buildings[["use", "storeys", "dwellings", "insulation", "notes"]].astype(object).fillna("")
    assert found.to_numpy().tolist() == [
        ["apartment", 2, 8, 30, "surveyed"],
        ["house", 2, "", "", ""],
        ["other", 1, 0, "", "surveyed"],
    ]
    assert "1 ids match no building near the roads, and are not used: 777" in warned(inputs)


@pytest.mark.parametrize(
    ("name", "head"),
    [
        (
            "建物",
            ["建物ID", "用途", "階数", "戸数", "調査:用途", "調査:階数", "調査:戸数", "調査:防音性能(dB)"],
        ),
        (
            "Buildings",
            [
                "Building ID",
                "Use",
                "Storeys",
                "Dwellings",
                *(f"Survey: {each}" for each in ("use", "storeys", "dwellings", "insulation (dB)")),
            ],
        ),
    ],
)
def test_the_workbooks_form_gives_its_survey_columns_and_not_its_estimates(tmp_path, name, head):
    book = openpyxl.Workbook()
    book.active.append(head[:4])
    book.active.append(["b2", "学校", 9, 9])
    for title, row in (
        (name, ["b0", "独立住宅", 2, 1, "Apartment", 4]),
        (f"{name} (2)", ["b1", "独立住宅", 2, 1]),
    ):
        sheet = book.create_sheet(title)
        sheet.append(head)
        sheet.append(row)
    sheet["H2"] = 25
    book.save(tmp_path / "report.xlsx")
    found = load(tmp_path, survey=tmp_path / "report.xlsx").buildings[
        ["use", "storeys", "dwellings", "insulation"]
    ]
    assert found.astype(object).fillna("").to_numpy().tolist() == [
        ["apartment", 4, "", ""],
        ["", "", "", 25],
        [""] * 4,
    ]


def test_the_apostrophe_that_guards_an_id_in_csv_is_undone(tmp_path):
    inputs = load(tmp_path, buildings=houses(2, id=["-12", "=A1"]), survey="id,storeys\n'-12,3\n'=A1,4")
    assert inputs.buildings["storeys"].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        ("id,storeys\nb0,2\nb0,3", "different values"),
        ("id,use\nb0,城", "house, apartment"),
        ("id,use\n,住宅", "no building id"),
    ],
)
def test_faults(tmp_path, sheet, said):
    assert said in fault(load, tmp_path, survey=sheet)


def test_a_new_use_outdates_dwellings_that_do_not_fit_it(tmp_path):
    uses = ["apartment", "other", "apartment", "apartment", "apartment"]
    buildings = houses(5, id=list("abcde"), use=uses, dwellings=[18, 0, 27, 12, 9])
    sheet = "id,use,dwellings\na,事務所,\nb,戸建住宅,\nc,戸建住宅,\nd,併用住宅,\ne,戸建住宅,2"
    inputs = load(tmp_path, buildings=buildings, survey=sheet)
    assert inputs.buildings["dwellings"].fillna(-1).tolist() == [-1, -1, -1, 12, 2]
    assert "these follow the use: a, b, c." in warned(inputs)
