"""The level grid, its contours and the cross-sections, on made-up fields whose values are known everywhere."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
import rasterio
import shapely
from geopandas import GeoDataFrame
from matplotlib.colors import to_hex
from matplotlib.image import imread
from shapely.affinity import rotate

from facade_eval.errors import InputError
from facade_eval.outputs import figures, fonts
from facade_eval.outputs.palette import LEVEL_COLOURS
from facade_eval.outputs.raster import write_grid
from facade_eval.pipeline import fields
from facade_eval.settings import Settings
from tests.outputs.handmade import AWKWARD, handmade
from tests.rays.scenes import barrier, scene

COURT = shapely.box(101, 21, 131, 51).difference(shapely.box(111, 31, 121, 41))
BUILDINGS = [(COURT, 9.0), (shapely.box(126, 11, 141, 26), 6.0), (shapely.box(191, -31, 209, -19), 1.0)]


def roads(*lines, **columns):
    given = {"section_id": "S1", "width": 10.0, "structure": "ground", "road_height": 0.0} | columns
    shapes = [shapely.LineString(line) for line in lines or [[(0, 0), (400, 0)]]]
    return GeoDataFrame(given, geometry=shapes, index=range(len(shapes)), crs=6677)


def falling(xy, start, height):
    """By day 80.5 dB on the x axis, less 0.5 dB a metre north or south and 0.25 a metre up. At night 5 less."""
    day = 80.5 - 0.5 * np.abs(np.repeat(xy[:, 1], np.diff(start))) - 0.25 * (height - 1.2)
    return np.column_stack((day, day - 5))


def centres(grid):
    rows, columns = np.indices(grid.levels.shape[1:])
    return grid.x0 + columns * grid.cell, grid.y0 + rows * grid.cell


def test_the_grid_has_a_level_in_the_band_wherever_no_building_stands():
    turned = [(rotate(outline, 25), height) for outline, height in BUILDINGS]
    grid, _ = fields.level_grid(
        roads(width=10.6), scene(buildings=turned), falling, Settings(grid_spacing=2, grid_height=5.2)
    )
    x, y = centres(grid)
    distance = shapely.distance(shapely.points(x, y), shapely.LineString([(0, 0), (400, 0)]))
    built = shapely.contains_xy(turned[0][0].union(turned[1][0]), x, y)
    expected = np.where((distance < 55.3) & ~built, 79.5 - 0.5 * np.abs(y), np.nan)
    clear = (distance < 55) | (distance > 55.3)  # the band's round ends are polygons
    np.testing.assert_allclose(grid.levels[:, clear], [expected[clear], expected[clear] - 5])
    assert grid.x0 % 2 == grid.y0 % 2 == 0


def test_the_grid_has_no_level_inside_an_embankment_but_has_under_a_deck():
    for structure, inside in (("embankment", True), ("viaduct", False)):
        raised = roads(structure=structure, road_height=4.0)
        grid, _ = fields.level_grid(raised, scene(), falling, Settings(grid_spacing=4))
        x, y = centres(grid)
        assert np.isnan(grid.levels[0][(x == 200) & (np.abs(y) <= 8)]).tolist() == [
            False,
            *[inside] * 3,
            False,
        ]


@pytest.mark.parametrize("chunk", [256, 9])
def test_contour_bands_tile_the_band_and_lie_where_the_field_says(monkeypatch, chunk):
    monkeypatch.setattr(fields, "CHUNK", chunk)
    _, contours = fields.level_grid(roads(), scene(), falling, Settings(grid_spacing=4))
    assert contours.is_valid.all()
    assert contours.crs.to_epsg() == 6677
    band = shapely.buffer(shapely.LineString([(0, 0), (400, 0)]), 55)
    for _, one in contours.groupby("period"):
        assert one.area.sum() == pytest.approx(band.area) == one.union_all().area
    night = contours[(contours["period"] == "night") & (contours["level_from"] == 60.5)]
    assert set(night["level_to"]) == {65.5}
    strips = shapely.MultiPolygon([shapely.box(-99, 20, 499, 30), shapely.box(-99, -30, 499, -20)])
    assert night.union_all().symmetric_difference(strips & band).area < 1e-6


def test_contours_run_on_under_buildings_but_not_where_no_road_is_heard():
    def west_only(xy, start, height):
        return np.where(xy[:, :1] <= 300, falling(xy, start, height), np.nan)

    _, contours = fields.level_grid(roads(), scene(buildings=BUILDINGS), west_only, Settings(grid_spacing=5))
    assert contours.union_all().contains(COURT)
    assert contours.total_bounds[2] == 300


def test_a_grid_too_large_is_refused_with_a_spacing_that_fits():
    long = roads([(0, 0), (50_000, 50_000)])
    with pytest.raises(InputError, match=r"grid_spacing: .* Set it to 8 or more"):
        fields.level_grid(long, scene(), falling, Settings(grid_spacing=2))


def test_no_road_gives_an_empty_grid_and_no_cross_section():
    grid, contours = fields.level_grid(roads().iloc[:0], scene(), falling, Settings(grid_spacing=5))
    assert np.isnan(grid.levels).all()
    assert contours.empty
    assert fields.cross_sections(roads().iloc[:0], scene(), falling) == []


@pytest.fixture(scope="module")
def sections():
    pieces = roads(
        [(216, 0), (400, 0)],
        [(16, 0), (216, 0)],
        [(400, -40), (0, -40)],
        section_id=["S1", "S1", "S2"],
        structure=["ground", "ground", "viaduct"],
        road_height=[0, 0, 8.0],
    )
    return fields.cross_sections(pieces, scene(buildings=BUILDINGS, barriers=[barrier(5.5, 3)]), falling)


def test_a_cross_section_cuts_what_stands_across_the_middle_of_the_longest_piece(sections):
    first, second = sections
    assert (first.section_id, first.half_width, first.offset[0], first.offset[-1]) == ("S1", 5, -55, 55)
    assert (first.x, first.y, second.x, second.y) == (116, 0, 200, -40)
    # At x = 116: both wings of the court, the other road's deck and the barrier.
    np.testing.assert_allclose(
        first.solids, [[21, 31, 0, 9], [41, 51, 0, 9], [-45, -35, 7, 8], [5.35, 5.65, 0, 3]]
    )
    # At x = 200, and heading west, so that north is to the right.
    np.testing.assert_allclose(second.solids, [[-21, -9, 0, 1], [-5, 5, 7, 8], [-45.65, -45.35, 0, 3]])


def test_a_cross_section_has_the_field_except_in_solids_and_in_a_roofs_shadow(sections):
    for section, north in zip(sections, (sections[0].offset, -40 - sections[1].offset), strict=True):
        expected = 80.5 - 0.5 * np.abs(north) - 0.25 * (section.height[:, None] - 1.2)
        known = ~np.isnan(section.levels[0])
        np.testing.assert_allclose(section.levels[:, known], [expected[known], expected[known] - 5])

    def gaps(offset):
        return sections[0].height[np.isnan(sections[0].levels[0, :, offset + 55])].round(1).tolist()

    assert (gaps(0), gaps(36), gaps(-40)) == ([], [], [7.2])
    assert gaps(28)[-1] == 11.2  # the line from the road over the eaves is 9 × 28 / 21 = 12 m up


def test_a_cross_section_keeps_clear_of_a_crossing_road():
    pieces = roads([(0, 0), (400, 0)], [(200, -300), (200, 90)], section_id=["S1", "S2"])
    first, _ = fields.cross_sections(
        pieces, scene(), lambda xy, start, _: np.repeat(xy, np.diff(start), axis=0)
    )
    assert np.unique(first.levels[0]).tolist() == [160]


def test_the_geotiffs_put_each_level_in_its_place(tmp_path):
    def sloping(xy, start, height):
        return np.column_stack((60 + xy[:, 0] / 100, 50 + xy[:, 1] / 10))

    grid, _ = fields.level_grid(roads(), scene(buildings=BUILDINGS), sloping, Settings(grid_spacing=5))
    write_grid(replace(handmade(), grid=grid), tmp_path)
    for period, expected in (("day", [63, 60.5]), ("night", [54, 48])):
        with rasterio.open(tmp_path / f"grid_{period}.tif") as raster:
            assert (raster.crs.to_epsg(), raster.units) == (6677, ("dB",))
            found = np.concatenate(list(raster.sample([(302.4, 37.6), (47.6, -17.6), (105, 25)])))
            assert found.tolist() == [*expected, raster.nodata]


@pytest.mark.filterwarnings("error")  # matplotlib warns of each missing glyph
@pytest.mark.parametrize("has_fonts", [True, False])
def test_pictures_are_drawn_with_or_without_japanese_fonts(tmp_path, monkeypatch, sections, has_fonts):
    if not has_fonts:
        monkeypatch.setattr(fonts, "_JAPANESE", ())
    named = [sections[0], sections[1]._replace(section_id="../環七:1")]
    figures.write_cross_sections(replace(handmade(AWKWARD + "$\\"), cross_sections=named), tmp_path, "ja")
    files = sorted(file.relative_to(tmp_path).as_posix() for file in tmp_path.rglob("*.png"))
    assert files == ["cross_sections/section_S1.png", "cross_sections/section__環七_1.png"]
    # Down the picture, 17 m right of the centreline: 67 to 72 dB by day, then 62 to 67 by night.
    column = [to_hex(pixel).upper() for pixel in imread(tmp_path / files[0])[:-150, 1000]]
    classes = [LEVEL_COLOURS.index(colour) for colour in column if colour in LEVEL_COLOURS]
    assert [each for each, _ in groupby(classes)] == [4, 5, 3, 4]


def test_without_japanese_fonts_the_labels_are_english(monkeypatch, sections):
    monkeypatch.setattr(fonts, "_JAPANESE", ())
    letters = fonts.lettering("ja")
    titles = [
        figures.draw_cross_section(sections[0], name, letters).texts[0] for name in ("甲州街道", AWKWARD[:40])
    ]
    assert [title.get_text() for title in titles] == [
        "Levels across section S1",
        f"Levels across section S1  {AWKWARD[:40]}",
    ]
