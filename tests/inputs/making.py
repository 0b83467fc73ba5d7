"""Small made-up files for the readers' tests. Positions are metres east and north of ORIGIN, in zone IX."""

import geopandas as gpd
import pytest
import shapely
from pyproj import Transformer

from facade_eval.errors import InputError
from facade_eval.inputs.findings import Findings
from facade_eval.pipeline.project import load_inputs, load_project

ORIGIN = (-15_000.0, -35_000.0)
_TO_DEGREES = Transformer.from_crs(6677, 6668, always_xy=True)


def placed(shape):
    return shapely.transform(shape, lambda points: points + ORIGIN)


def degrees(x, y):
    """Longitude and latitude."""
    return _TO_DEGREES.transform(x + ORIGIN[0], y + ORIGIN[1])


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=[placed(shape) for shape in shapes], crs=6677)


def line(y=0.0, start=0.0, stop=200.0):
    return shapely.LineString([(start, y), (stop, y)])


def houses(count=3, **columns):
    """Squares of 10 m, 20 m north of the road."""
    shapes = [shapely.box(20 * k, 20, 20 * k + 10, 30) for k in range(count)]
    return layer(shapes, **(columns or {"id": [f"b{k}" for k in range(count)], "height": 6.0}))


def two_roads(**columns):
    """国道20号, 20 m wide, and 300 m north of it 県道7号, 12 m wide."""
    usual = {
        "section_id": ["001", "002"],
        "route": ["20", "7"],
        "name": ["甲州街道", "五日市街道"],
        "road_class": ["national", "prefectural"],
        "lanes": [4, 2],
        "width": [20.0, 12.0],
    }
    return layer([line(), line(300)], **{k: v for k, v in (usual | columns).items() if v is not None})


def saved(folder, name, content, encoding="utf-8"):
    path = folder / name
    if isinstance(content, gpd.GeoDataFrame):
        content.to_parquet(path) if path.suffix == ".parquet" else content.to_file(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def project(folder, *overrides, **given):
    """A project of frames, CSV texts and paths, with `houses` and `two_roads` unless others are given."""
    files = {}
    for name, contents in ({"buildings": houses(), "roads": two_roads()} | given).items():
        files[name] = []
        for turn, each in enumerate(contents if isinstance(contents, list) else [contents]):
            suffix = ".gpkg" if isinstance(each, gpd.GeoDataFrame) else ".csv"
            is_path = hasattr(each, "exists") and not isinstance(each, gpd.GeoDataFrame)
            files[name].append(each if is_path else saved(folder, f"{name}{turn or ''}{suffix}", each))
    return load_project(None, files, list(overrides))


def load(folder, *overrides, **given):
    return load_inputs(project(folder, *overrides, **given))


def faults(call, *args, **options):
    """The faults that a call must raise."""
    with pytest.raises(InputError) as caught:
        call(*args, **options)
    assert caught.value.faults
    assert all(fault.remedy.en and fault.remedy.ja for fault in caught.value.faults)
    return caught.value.faults


def fault(call, *args, **options):
    """The text of the one fault that a call must raise."""
    (only,) = faults(call, *args, **options)
    return str(only)


def warned(result):
    """The English warnings of Inputs, or of a frame from a read_ function."""
    findings = Findings()
    if isinstance(result, gpd.GeoDataFrame):
        findings.adopt(result)
    else:
        findings.warnings = result.warnings
    return "\n".join(warning.en for warning in findings.warnings)


def ring(x, y, size=10.0, z=None):
    """A square's posList, latitude first."""
    corners = [degrees(x + dx * size, y + dy * size) for dx, dy in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
    return " ".join(f"{lat:.10f} {lon:.10f}" + ("" if z is None else f" {z}") for lon, lat in corners)


def surface(tag, *rings):
    faces = "".join(
        "<gml:surfaceMember><gml:Polygon><gml:exterior><gml:LinearRing>"
        f"<gml:posList>{each}</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon></gml:surfaceMember>"
        for each in rings
    )
    return f"<{tag}><gml:MultiSurface>{faces}</gml:MultiSurface></{tag}>"


def city_model(*features, uro="3.0"):
    members = "\n".join(f"<core:cityObjectMember>{each}</core:cityObjectMember>" for each in features)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<core:CityModel xmlns:core="http://www.opengis.net/citygml/2.0" xmlns:gml="http://www.opengis.net/gml"
 xmlns:bldg="http://www.opengis.net/citygml/building/2.0" xmlns:uro="https://www.geospatial.jp/iur/uro/{uro}"
 xmlns:tran="http://www.opengis.net/citygml/transportation/2.0">
<gml:boundedBy><gml:Envelope srsName="http://www.opengis.net/def/crs/EPSG/0/6697"/></gml:boundedBy>
{members}
</core:CityModel>"""


def city_building(name, *children, **values):
    attributes = "".join(f"<bldg:{tag}>{value}</bldg:{tag}>" for tag, value in values.items())
    return f'<bldg:Building gml:id="{name}">{attributes}{"".join(children)}</bldg:Building>'


def fgd(*features, encoding="utf-8"):
    """基盤地図情報 from (element, fid, type, posList)."""
    records = []
    for element, fid, kind, points in features:
        curve = f"<gml:segments><gml:LineStringSegment><gml:posList>{points}</gml:posList>"
        curve = f'<gml:Curve srsName="fguuid:jgd2024.bl">{curve}</gml:LineStringSegment></gml:segments></gml:Curve>'
        shape = (
            '<area><gml:Surface srsName="fguuid:jgd2024.bl"><gml:patches><gml:PolygonPatch><gml:exterior><gml:Ring>'
            f"<gml:curveMember>{curve}</gml:curveMember></gml:Ring></gml:exterior></gml:PolygonPatch></gml:patches>"
            "</gml:Surface></area>"
        )
        shape = shape if element == "BldA" else f"<loc>{curve}</loc>"
        records.append(f"<{element}><fid>{fid}</fid>{shape}<type>{kind}</type></{element}>")
    return (
        f'<?xml version="1.0" encoding="{encoding}"?><Dataset xmlns:gml="http://www.opengis.net/gml/3.2" '
        f'xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema">{"".join(records)}</Dataset>'
    ).encode("cp932" if encoding == "Shift_JIS" else encoding)


def osm(*ways):
    """An editor's file, with negative ids, from (points, tags)."""
    nodes, lines = {}, []
    for number, (points, tags) in enumerate(ways, start=1):
        refs = "".join(f'<nd ref="{nodes.setdefault(point, -len(nodes) - 1)}"/>' for point in points)
        tagged = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        lines.append(f'<way id="{-number}">{refs}{tagged}</way>')
    places = [(number, *degrees(*point)) for point, number in nodes.items()]
    head = "".join(f'<node id="{number}" lon="{lon:.9f}" lat="{lat:.9f}"/>' for number, lon, lat in places)
    return f'<?xml version="1.0" encoding="UTF-8"?><osm version="0.6">{head}{"".join(lines)}</osm>'


def dual_carriageway():
    """国道20号 as two one-way ways 12 m apart."""
    tags = {"highway": "trunk", "ref": "20", "oneway": "yes", "lanes": "2", "name": "甲州街道"}
    return osm(([(0, 6), (200, 6)], tags), ([(200, -6), (0, -6)], tags))
