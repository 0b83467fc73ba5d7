"""Project files, --set, check and init."""

import hashlib
from dataclasses import replace

import pytest

from facade_eval import Settings
from facade_eval.cli.check import show_check, write_init
from facade_eval.pipeline.project import load_inputs, load_project, settings_from
from tests.inputs.making import fault, faults, houses, layer, line, project, saved, two_roads
from tests.support import ROOT

PROJECT = """\
lang = "en"
[inputs]
buildings = 'データ\\建物.gpkg'
roads = ["データ/roads.gpkg"]
[columns.buildings]
height = "H_MAX"
[settings]
model = 2013
residual_day = 45
zone_map = { "工業専用地域" = "C" }
[[scenario]]
name = "壁"
barriers = "データ/wall.gpkg"
set = { "舗装" = "排水性", speed = 40 }
"""


@pytest.fixture
def folder(tmp_path):
    (data := tmp_path / "データ").mkdir()
    saved(data, "建物.gpkg", houses(1, H_MAX=[9.0], **{"[red]memo": ["x"]}))
    saved(data, "roads.gpkg", two_roads(light_day=[500, None]))
    saved(data, "wall.gpkg", layer([line(11)], height=[3]))
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_a_project_file_as_notepad_saves_it(folder, encoding):
    loaded = load_project(saved(folder, "p.toml", PROJECT.replace("\n", "\r\n"), encoding), {}, [])
    assert loaded.settings == Settings(model="2013", residual_day=45, zone_map={"工業専用地域": "C"})
    assert loaded.lang == "en"
    (scenario,) = loaded.scenarios
    assert scenario.barriers == folder / "データ" / "wall.gpkg"
    assert scenario.set == {"pavement": "porous", "speed": 40}
    inputs = load_inputs(loaded)
    assert inputs.buildings["height"].tolist() == [9]
    digests = {each["name"]: each["sha256"] for each in inputs.files}
    assert digests["建物.gpkg"] == hashlib.sha256((folder / "データ" / "建物.gpkg").read_bytes()).hexdigest()


def test_flags_win(folder):
    overrides = ["model=2023", "residual_day=none", "zone_map.準工業=b", "sections=007,8", "view_floor=False"]
    loaded = load_project(
        saved(folder, "p.toml", PROJECT), {"roads": [folder / "x.shp"], "dem": []}, overrides
    )
    assert loaded.files == {"buildings": [folder / "データ" / "建物.gpkg"], "roads": [folder / "x.shp"]}
    zones = {"工業専用地域": "C", "準工業": "B"}
    assert loaded.settings == Settings(model="2023", zone_map=zones, sections=("007", "8"), view_floor=False)


def test_settings_as_typed():
    typed = {"Method": "RAY", "house-height": "４．２", "structure_noise": "none", "model": "２０１８"}
    assert settings_from(typed, "here") == Settings(method="ray", house_height=4.2)
    assert "here" in fault(settings_from, {"house_height": True}, "here")
    assert "EPSG:6677" in fault(settings_from, {"crs": "EPSG:1"}, "here")


def test_every_unknown_name_is_told_at_once_with_the_valid_ones(folder):
    text = PROJECT.replace("roads =", "raods =").replace("model", "modle").replace("speed", "sped")
    text = text.replace("columns.buildings", "columns.houses").replace("lang =", "language =")
    said = "\n".join(map(str, faults(load_project, saved(folder, "p.toml", text), {}, ["method=fast", "x"])))
    for part in (
        "mean roads?",
        "mean model?",
        "sped",
        "houses",
        "language",
        "'section-average'",
        "KEY=VALUE",
    ):
        assert part in said


def test_bad_toml_names_the_line(folder):
    path = saved(folder, "p.toml", '[inputs]\nroads = "C:\\Users\\roads.shp"')
    assert "line 2" in fault(load_project, path, {}, []) and "single quotes" in fault(
        load_project, path, {}, []
    )


@pytest.mark.parametrize("sample", ["town", "takase"])
def test_the_samples_load_without_a_warning(sample):
    inputs = load_inputs(load_project(ROOT / "data_samples" / sample / "project.toml", {}, []))
    assert len(inputs.buildings) > 100 and inputs.warnings == []


def test_check_tells_what_was_mapped_and_assumed(folder, capsys):
    show_check(load_project(saved(folder, "p.toml", PROJECT), {}, []))
    said = " ".join(capsys.readouterr().out.split())
    for part in ("height <- H_MAX", "[red]memo", "EPSG:6677", "speed: 50 for 2 of 2", "未評価): 0.2 km 002"):
        assert part in said


def test_init_writes_a_project_that_means_the_same(folder):
    loaded = load_project(saved(folder, "p.toml", PROJECT), {}, ["sections=1,2"])
    path = folder / "other" / "new.toml"
    write_init(loaded, path)
    again = load_project(path, {}, [])
    assert again.files["buildings"][0].resolve() == loaded.files["buildings"][0].resolve()
    assert (again.settings, again.lang, again.columns["buildings"]) == (
        loaded.settings,
        "en",
        {"height": "H_MAX"},
    )
    assert again.scenarios[0].set == loaded.scenarios[0].set
    assert all(f"{name} = " in path.read_text("utf-8") for name in Settings.model_fields)
    assert "there already" in fault(write_init, replace(loaded, lang="ja"), path)


def test_init_writes_the_file_even_where_columns_need_mapping(tmp_path):
    given = project(tmp_path, zoning=houses(1, KUBUN=["A"]))
    assert "[columns.zoning]" in fault(write_init, given, tmp_path / "p.toml")
    assert "KUBUN" in (tmp_path / "p.toml").read_text("utf-8")
