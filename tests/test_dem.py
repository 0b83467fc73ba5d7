"""Elevation files. A tilted plane is sampled exactly by bilinear interpolation, so it is the yardstick."""

import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine, from_bounds

from facade_eval.errors import InputError
from facade_eval.inputs import dem, dem_sheets
from facade_eval.inputs.dem import read_terrain
from tests.support import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore:Use `@` matmul")  # which affine 2 lacks

CRS = "EPSG:6677"
# Astride the line between two third-order meshes, 139.65° E.
BOUNDS = (-16800, -33100, -16400, -32800)
SOUTH, NORTH = 35.7, 35.7 + 1 / 120


def plane(x, y):
    return 40 + 0.1 * (x + 16800) - 0.05 * (y + 33100)


def on_plane(crs, transform, shape):
    rows, columns = np.indices(shape) + 0.5
    return plane(*Transformer.from_crs(crs, CRS, always_xy=True).transform(*(transform * (columns, rows))))


def nodes(terrain):
    rows, columns = np.indices(terrain.z.shape)
    return terrain.x0 + columns * terrain.cell, terrain.y0 + rows * terrain.cell


def error(terrain):
    return np.abs(terrain.z - plane(*nodes(terrain))).max()


def geotiff(file, crs=CRS, shape=(100, 120), change=lambda z: z, **profile):
    box = Transformer.from_crs(CRS, crs, always_xy=True).transform_bounds(-16900, -33200, -16300, -32700)
    transform = profile.pop("transform", from_bounds(*box, shape[1], shape[0]))
    z = change(on_plane(crs, transform, shape))
    profile = {"crs": profile.pop("stated", crs), "dtype": "float32", "count": 1, **profile}
    with rasterio.open(file, "w", "GTiff", shape[1], shape[0], transform=transform, **profile) as raster:
        raster.write(z.astype(profile["dtype"]), 1)
    return file


def fgd(west, shape=(150, 225), change=lambda z: z, skip=0, kind="5mメッシュ（標高）", encoding="UTF-8"):
    east = west + 1 / 80
    z = change(on_plane("EPSG:6668", from_bounds(west, SOUTH, east, NORTH, shape[1], shape[0]), shape))
    lines = "\n".join(f"地表面,{value:.2f}" for value in z.ravel()[skip:].tolist())
    return f"""<?xml version="1.0" encoding="{encoding}"?>
<Dataset xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema" xmlns:gml="http://www.opengis.net/gml/3.2">
<DEM><type>{kind}</type><coverage><gml:boundedBy><gml:Envelope srsName="fguuid:jgd2024.bl">
<gml:lowerCorner>{SOUTH} {west}</gml:lowerCorner><gml:upperCorner>{NORTH} {east}</gml:upperCorner>
</gml:Envelope></gml:boundedBy><gml:low>0 0</gml:low><gml:high>{shape[1] - 1} {shape[0] - 1}</gml:high>
<gml:tupleList>
{lines}
</gml:tupleList><gml:sequenceRule order="+x-y">Linear</gml:sequenceRule>
<gml:startPoint>{skip % shape[1]} {skip // shape[1]}</gml:startPoint></coverage></DEM></Dataset>
""".encode(encoding)


@pytest.mark.parametrize(
    ("crs", "stated"), [(6677, 6677), (6668, 6668), (6668, 6697), (3857, 3857), (32654, 32654)]
)
def test_a_geotiff_in_any_crs_gives_the_plane(tmp_path, crs, stated):
    terrain, warnings = read_terrain(
        [geotiff(tmp_path / "標高.tif", crs, stated=f"EPSG:{stated}")], CRS, BOUNDS
    )
    x, y = nodes(terrain)
    assert x.min() <= BOUNDS[0] and y.min() <= BOUNDS[1] and x.max() >= BOUNDS[2] and y.max() >= BOUNDS[3]
    assert (terrain.cell, warnings) == (5, [])
    assert error(terrain) < 0.01


def test_a_turned_south_up_grid_read_in_parts_gives_the_plane(tmp_path, monkeypatch):
    monkeypatch.setattr(dem_sheets, "PART", 50)
    turned = Affine.translation(-16600, -32950) * Affine.rotation(20) * Affine(5, 0, -400, 0, 5, -400)
    file = geotiff(tmp_path / "dem.tif", shape=(160, 160), transform=turned)
    assert error(read_terrain(file, CRS, BOUNDS)[0]) < 0.01


def test_scale_offset_and_feet_are_applied(tmp_path):
    file = geotiff(tmp_path / "dem.tif", change=lambda z: np.round((z / 0.3048 - 100) * 100), dtype="int32")
    with rasterio.open(file, "r+") as raster:
        raster.scales, raster.offsets, raster.units = [0.01], [100], ["ft"]
    assert error(read_terrain(file, CRS, BOUNDS)[0]) < 0.01


@pytest.mark.parametrize(("mark", "nodata"), [(-9999, None), (0, 0), (np.nan, None)])
def test_a_gap_is_filled_with_a_warning(tmp_path, mark, nodata):
    def holed(z):
        z[45:55, 55:65] = mark
        return z

    terrain, (warning,) = read_terrain(
        geotiff(tmp_path / "dem.tif", change=holed, nodata=nodata), CRS, BOUNDS
    )
    assert "1.6 % of the area has no elevation" in warning.en  # 9 × 9 of 82 × 62 nodes
    assert error(terrain) < 1.5  # the plane falls by 7.5 m across the hole


def test_ground_beyond_the_file_is_level_with_its_rim(tmp_path):
    terrain, (warning,) = read_terrain(geotiff(tmp_path / "dem.tif"), CRS, (-16800, -33100, -15000, -32800))
    assert "no elevation" in warning.en
    assert terrain.z[30, -1] == pytest.approx(plane(-16300, -32950), abs=1)


def test_nodes_do_not_move_with_the_bounds(tmp_path):
    file = geotiff(tmp_path / "dem.tif", "EPSG:6668", change=np.sin)
    whole, part = (read_terrain(file, CRS, box)[0] for box in (BOUNDS, (-16698, -33048, -16500, -32900)))
    assert (part.x0, part.y0) == (-16700, -33050)
    np.testing.assert_allclose(whole.z[10:, 20:][: len(part.z), : part.z.shape[1]], part.z, atol=0.005)


def test_a_wide_area_gets_wider_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(dem, "MOST_NODES", 400)
    terrain, (warning,) = read_terrain(geotiff(tmp_path / "dem.tif", shape=(500, 600)), CRS, BOUNDS)
    assert terrain.z.size <= 400
    assert "every 20 m, not every 1 m" in warning.en
    assert error(terrain) < 0.15


def test_fgd_meshes_join_without_a_seam_from_files_a_folder_or_a_zip(tmp_path):
    folder = tmp_path / "dem"
    folder.mkdir()
    (folder / "west.xml").write_bytes(fgd(139.6375, skip=300))
    (folder / "east.xml").write_bytes(fgd(139.65, encoding="Shift_JIS"))
    files = list(folder.iterdir())
    (folder / "fmdid.xml").write_text("<MD_Metadata/>")
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
    for paths in (files, [folder], [tmp_path / "dem.zip"]):
        terrain, warnings = read_terrain(paths, CRS, BOUNDS)
        assert warnings == []
        assert error(terrain) < 0.01


def test_the_laser_survey_wins_and_others_fill_its_gaps(tmp_path):
    (tmp_path / "a.xml").write_bytes(fgd(139.6375, change=lambda z: z + 3, kind="5mメッシュ（数値地形）"))
    (tmp_path / "b.xml").write_bytes(fgd(139.6375))
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.write(geotiff(tmp_path.with_suffix(".tif"), shape=(25, 30), change=lambda z: z + 7), "c.tif")
    terrain, warnings = read_terrain(tmp_path, CRS, BOUNDS)
    above = terrain.z - plane(*nodes(terrain))
    assert (terrain.cell, warnings) == (5, [])
    np.testing.assert_allclose(above[:, :30], 0, atol=0.01)
    np.testing.assert_allclose(above[:, -30:], 7, atol=0.01)


def test_a_one_metre_mesh_is_read_though_its_list_is_over_ten_megabytes(tmp_path):
    file = tmp_path / "DEM1A.xml"
    assert file.write_bytes(fgd(139.6375, (750, 1125))) > 10**7
    terrain, _ = read_terrain(file, CRS, (-16800, -33100, -16700, -33000))
    assert terrain.cell == 1
    assert error(terrain) < 0.01


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda xml: xml[: len(xml) // 2], "cut short"),
        (lambda xml: xml.replace(b">224 149<", b">224 100<"), "more values than cells"),
        (lambda xml: xml.replace(b">224 149<", b">99999 99999<"), "impossible"),
        (lambda xml: xml.replace(b",", b",x", 1), "not a kind and a number"),
        (lambda xml: xml.replace(b"+x-y", b"+y+x"), "unknown order"),
        (lambda xml: xml.replace(b"<Dataset", b"<!DOCTYPE Dataset><Dataset"), "DOCTYPE"),
        (lambda xml: b"<Dataset/>", "holds no elevations"),
    ],
)
def test_a_bad_fgd_file_is_refused(tmp_path, damage, said):
    (tmp_path / "dem.xml").write_bytes(damage(fgd(139.6375)))
    with pytest.raises(InputError, match=rf"dem\.xml.*{said}"):
        read_terrain(tmp_path / "dem.xml", CRS, BOUNDS)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"stated": None}, "states no coordinate system"),
        ({"stated": "EPSG:6670"}, "does not overlap"),
        ({"change": lambda z: z * 0 - 9999}, "only gaps"),
        ({"count": 3, "dtype": "uint8"}, "a picture"),
        ({"transform": Affine.identity()}, "no position"),
    ],
)
def test_a_bad_geotiff_is_refused(tmp_path, options, said):
    with pytest.raises(InputError, match=rf"dem\.tif: .*{said}"):
        read_terrain(geotiff(tmp_path / "dem.tif", **options), CRS, BOUNDS)


@pytest.mark.parametrize("kept", [0, 20, 20_000])
def test_a_cut_geotiff_is_refused(tmp_path, kept):
    file = geotiff(tmp_path / "dem.tif")
    file.write_bytes(file.read_bytes()[:kept])
    with pytest.raises(InputError, match="cut short"):
        read_terrain(file, CRS, BOUNDS)


def test_the_crs_setting_serves_a_file_that_states_none(tmp_path):
    terrain, (warning,) = read_terrain(geotiff(tmp_path / "dem.tif", stated=None), CRS, BOUNDS, CRS)
    assert "states no CRS" in warning.en
    assert error(terrain) < 0.01


@needs_shared
def test_a_published_mesh_gives_the_value_that_it_lists():
    # The fifth cell of the top row.
    x, y = Transformer.from_crs(6668, 6676, always_xy=True).transform(138.5 + 4.5 / 18000, 35.258306)
    terrain, _ = read_terrain(SHARED / "formats/fgd/FG-GML-5238-74-00-DEM5A-20161001.xml", 6676, (x, y, x, y))
    assert terrain.z[0, 0] == pytest.approx(144.84, abs=0.3)


@needs_shared
def test_a_published_zip_of_a_coast_has_its_sea_filled():
    box = Transformer.from_crs(6668, 6684, always_xy=True).transform_bounds(124.075, 24.308, 124.11, 24.333)
    terrain, (warning,) = read_terrain(SHARED / "formats/fgd/FG-GML-3624-30-DEM5B.zip", 6684, box)
    assert "no elevation" in warning.en
    assert -5 < terrain.z.min() < terrain.z.max() < 100
