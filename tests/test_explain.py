"""`explain`, read as a reviewer reads it: the printed figures are put into the printed formulas."""

import math
import re

import numpy as np
import pytest
from geopandas import GeoDataFrame
from matplotlib.image import imread
from shapely import LineString, box
from typer.testing import CliRunner

from facade_eval import InputError, Settings, evaluate
from facade_eval.cli.commands import app
from facade_eval.outputs.explanation.picture import png
from facade_eval.outputs.explanation.text import explanation
from facade_eval.pipeline.explain import calculation, explain_building

ODD_ID = "../a\\b:$x_{1}$ {0} [red]"
TRAFFIC = {"light_day": 900, "heavy_day": 100, "light_night": 300, "heavy_night": 50, "speed": 50}
# Each scene is a road along y = its key, with the same buildings north of it.
SCENES = {
    "plain": [TRAFFIC],
    "measured": [TRAFFIC | {"laeq_day": 69, "laeq_night": 66, "pavement": "porous", "pavement_age": 4}],
    "uncounted": [{"laeq_day": 72}],
    "hill": [TRAFFIC | {"gradient": 5, "lanes": 1, "flow": "steady", "speed": 30}],
    "viaduct": [TRAFFIC | {"structure": "viaduct"}],
    "pair": [TRAFFIC | {"oneway": 1}, TRAFFIC | {"oneway": 1, "heavy_day": 400}],
    "silent": [{}],
}
BUILDINGS = {
    "front": ((0, 7, 30, 15), {"use": "house", "insulation": 25}),
    "rear": ((10, 30, 20, 38), {"use": "house"}),
    "flats": ((40, 8, 52, 70), {"use": "apartment", "storeys": 3}),
    "shed": ((60, 8, 64, 12), {"use": "other"}),
    "works": ((70, 8, 80, 16), {"use": "house", "zone": "none"}),
}


def site():
    roads, buildings = [], []
    for place, (scene, lines) in enumerate(SCENES.items()):
        y = 1000 * place
        for number, values in enumerate(lines):
            line = LineString([(-3000, y - 11 * number), (3000, y - 11 * number)][:: -1 if number else 1])
            roads.append(
                {"section_id": scene, "road_class": "national", "width": 10, **values, "geometry": line}
            )
        for name, ((west, south, east, north), values) in BUILDINGS.items():
            outline = box(west, y + south, east, y + north)
            buildings.append({"id": f"{scene} {name}", **values, "geometry": outline})
    roads.append({"section_id": "cross", **TRAFFIC, "geometry": LineString([(520, -200), (520, 200)])})
    buildings.append({"id": "corner", "use": "house", "geometry": box(500, 8, 510, 18)})
    buildings.append({"id": ODD_ID, "use": "house", "geometry": box(900, -3, 910, 1)})
    buildings.append({"id": "behind", "use": "house", "geometry": box(0, 80, 10, 90)})
    return GeoDataFrame(buildings, crs=6677), GeoDataFrame(roads, crs=6677)


@pytest.fixture(scope="module")
def result():
    return evaluate(*site(), settings=Settings(residual_day=50))


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    result.write(folder := tmp_path_factory.mktemp("explained"))
    return folder


def text_of(result, building_id, lang="en"):
    return "\n".join(explanation(calculation(result, building_id, "result"), lang))


def value(formula, period=0):
    """A printed formula as Python."""
    formula = re.sub(r"\(([-+\d.]+) / ([-+\d.]+)\)", lambda pair: f"({pair[1 + period]})", formula)
    formula = re.sub(r"lg ([\d.e-]+)", r"lg(\1)", re.sub(r"\[.*?\]", "", formula))
    return eval(formula.replace(" lg", " * lg").replace("^", "**"), {"lg": math.log10, "π": math.pi})


def figures(pattern, text):
    return np.array(re.findall(pattern.replace("#", r"([-+]?[\d.]+(?:e-?\d+)?)"), text), float)


def redo(text):
    """Check every step of the text against the one before it, and return the levels that it ends with."""
    for formula, level in re.findall(r"(?:LWA|ΔL|LAeq) = ([^=\n]*lg[^=\n]*) = ([-\d.]+) dB", text):
        assert value(formula) == pytest.approx(float(level), abs=0.015), formula
    for formula, *levels in re.findall(r"(?:L =|:) (\([^=\n]*) = ([\d.]+) / ([\d.]+) dB", text):
        assert [value(formula, 0), value(formula, 1)] == pytest.approx(list(map(float, levels)), abs=0.025)
    for across, up, slant in figures(r"# m across, # m up: .*π / #\)", text):
        assert math.hypot(across, up) == pytest.approx(slant, abs=0.015)

    sources = []
    for part in re.split(r"\n\n\d+\. ", text):
        powers = []
        for emitter in re.split(r"Sound power", part)[1:]:
            if len(vehicles := figures(r"N = # / # veh/h, .* = # dB", emitter)):
                speed, *power = figures(r"1000 × #\)\) = # / #", emitter)[0]
                energy = (vehicles[:, :2] * 10 ** (vehicles[:, 2:] / 10)).sum(axis=0) / (1000 * speed)
                assert 10 * np.log10(energy) == pytest.approx(power, abs=0.02)
                powers.append(power + figures(r"K = # / #", emitter).sum(axis=0))
        for used in figures(r"L = \(# / #\)", part):
            assert any(np.allclose(used, power, atol=0.016) for power in powers)
        redo_paths(part)
        steps = figures(r"lines?: \(# / #\) \+ \(# / #\) = # / #", part).reshape(-1, 6)
        assert (
            steps[:, :2].tolist() == figures(r"[Ii]ntegrated along .* # / # dB", part).reshape(-1, 2).tolist()
        )
        if len(changes := figures(r"ΔL = 10 lg .* = # dB", part)):
            assert changes.tolist() == steps[:, 2].tolist()
        sources += steps[:, 4:].tolist()
        if part.startswith("The sum"):
            sources += [[level, -np.inf] for level in figures(r"Residual noise: # / -", part)]
            total = 10 * np.log10((10 ** (np.array(sources) / 10)).sum(axis=0))
            assert total == pytest.approx(figures(r"LAeq = .* = # dB", part), abs=0.011)
            return total
    raise AssertionError("there is no sum")


def redo_paths(part):
    pattern = r"(?s)t1 = #, t2 = #.*?d1 = # m.*?d2 = # m.*?\) = #.*?\) = #.*?is #.*?ΔL = 10 lg #"
    for t1, t2, d1, d2, c1, c2, total, factor in figures(pattern, part):
        alpha, beta = figures(r"α = #, w1 = [\d.]+ m, β = #", part)[0]
        rear = 10 ** (-0.0775 * (beta / (1 - beta)) ** 0.630 * np.array([d1, d2]) ** 0.859)
        expected = [alpha * (1 - t1) * rear[0], (1 - beta) * max(t1 - t2, 0) * rear[1]]
        assert [c1, c2] == pytest.approx(expected, rel=0.01, abs=2e-4)
        assert total == pytest.approx(min(c1 + c2 + t2, 1), rel=0.002)
        assert factor == pytest.approx(max([total, *figures(r"less than that, is #,", part)]), rel=0.002)


def test_the_printed_terms_add_up_to_every_stored_level(result):
    rows = result.buildings.dropna(subset="laeq_day")
    assert set(rows["section_id"]) >= set(SCENES) - {"silent"}
    for row in rows.itertuples():
        assert redo(text_of(result, row.id))[0] == pytest.approx(row.laeq_day, abs=0.011), row.id


@pytest.mark.parametrize(
    "settings", [{"model": "2003", "view_floor": False}, {"method": "simple"}, {"house_height": 4.2}]
)
def test_other_settings_add_up(settings):
    result = evaluate(*site(), settings=Settings(**settings))
    row = result.buildings.set_index("id").loc["measured rear"]
    assert redo(text_of(result, "measured rear")) == pytest.approx([row.laeq_day, row.laeq_night], abs=0.011)


@pytest.mark.parametrize("scene", ["plain", "measured", "hill", "pair", "viaduct"])
def test_beside_a_long_straight_road_the_hand_formula_is_all(result, scene):
    changes = figures(r"other traffic: \(.*?\) \+ \(# / #\)", text_of(result, f"{scene} rear"))
    assert len(changes) and np.abs(changes).max() < 0.06


@pytest.mark.parametrize(
    ("building_id", "said", "unsaid"),
    [
        ("plain front", ["first-row wall", "K = 0", "less 25 dB of insulation"], ["Through the gaps"]),
        ("plain rear", ["Through the gaps", "65 / 60"], ["first-row wall"]),
        ("measured front", ["Measured 69.00 / 66.00", "7.3 lg(1 + 4)"], ["nominal"]),
        ("uncounted front", ["traffic is nominal", "72.0 / - dB"], []),
        ("hill front", ["gradient of 5 %", "30 lg 40", "Speed outside"], ["far line"]),
        ("viaduct rear", ["can't be redone on paper"], ["Through the gaps"]),
        ("pair front", ["other carriageway", "N = 400.0"], []),
        ("corner", ["road of section plain", "road of section cross"], []),
        ("plain flats", ["10 m bands", "past 50 m are not counted", "gives 37"], []),
        ("plain shed", ["no dwellings", "The building: Not a dwelling"], ["Limit"]),
        ("plain works", ["no limit applies", "LAeq = ", "The building: Not evaluated"], ["Limit"]),
        ("silent front", ["neither traffic nor a measured level", "The building: Not evaluated"], ["LAeq"]),
    ],
)
def test_each_case_is_told_as_it_is(result, building_id, said, unsaid):
    text = text_of(result, building_id)
    assert [words for words in said if words not in text] == []
    assert [words for words in [*unsaid, "nan"] if words in text] == []
    japanese = text_of(result, building_id, "ja")
    assert japanese.encode("cp932").decode("cp932") == japanese  # Windows' console can show it


def test_the_verdict_table_holds_every_dwelling(result):
    rows = figures(r"space +# +# / # +# / # +# / #", text_of(result, "plain flats"))
    stored = result.buildings.set_index("id").loc["plain flats"]
    assert rows[:, 0].sum() == stored["dwellings"]
    assert (np.floor(rows[:, 1:3] + 0.5) == rows[:, 3:5]).all()
    assert rows[(rows[:, 3:5] <= rows[:, 5:]).all(axis=1), 0].sum() == stored["dwellings_pass"]


@pytest.mark.parametrize("building_id", ["corner", "viaduct rear", "pair flats", "silent front"])
def test_pictures_are_drawn(result, building_id, tmp_path):
    (tmp_path / "a.png").write_bytes(png(calculation(result, building_id, "result"), "ja"))
    pixels = np.round(imread(tmp_path / "a.png")[..., :3] * 255)
    assert (pixels == (0xF6, 0xD9, 0xA0)).all(axis=2).sum() > 1000  # the building's colour


def test_the_command_prints_an_odd_id_and_keeps_its_picture_inside(folder):
    outcome = CliRunner().invoke(app, ["explain", str(folder), ODD_ID, "--lang", "en"])
    assert outcome.exit_code == 0
    assert f"building {ODD_ID} (" in outcome.output
    (picture,) = folder.rglob("*.png")
    assert picture.parent == folder / "explain" and re.fullmatch(r"\w+\.png", picture.name)
    assert str(picture) in outcome.output


def test_the_picture_never_replaces_another_kind_of_file(folder):
    before = (folder / "result.gpkg").read_bytes()
    with pytest.raises(InputError, match="PNG"):
        explain_building(folder, "corner", folder / "result.gpkg", "en")
    assert (folder / "result.gpkg").read_bytes() == before


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ("cornr", "like it: corner"),
        ("ＣＯＲＮＥＲ", "like it: corner"),
        ("behind", "only shields"),
        ("?", "map"),
    ],
)
def test_an_unknown_id_gets_near_matches(folder, asked, words):
    with pytest.raises(InputError, match=words):
        explain_building(folder, asked, None, "en")
