"""result.qgs: the GeoPackage's layers in order over a base map, by relative path."""

from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
from pyproj import CRS

from facade_eval.outputs.geopackage.layers import Layer
from facade_eval.outputs.geopackage.styles import QGIS_VERSION, add_style, themes
from facade_eval.outputs.labels import catalogue

TILES = "https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png"
TILES_CREDIT = "https://maps.gsi.go.jp/development/ichiran.html"
TOP_TO_BOTTOM = ("points", "sections", "receivers", "scenario", "buildings", "units", "contours")
SHOWN = ("points", "sections", "buildings")


def write_project(geopackage: Path, layers: list[Layer], lang: str) -> None:
    """Write the project beside `geopackage`. Each way of colouring a layer is an entry of its own."""
    labels = catalogue(lang)
    crs = layers[0].frame.crs
    project = Element("qgis", version=QGIS_VERSION, projectname=labels["qgis.title"])
    SubElement(project, "title").text = labels["qgis.title"]
    _add_crs(project, "projectCrs", crs)
    tree = SubElement(project, "layer-tree-group")
    _add_view(project, layers, crs)
    listed = SubElement(project, "projectlayers")

    for layer in sorted(layers, key=lambda layer: TOP_TO_BOTTOM.index(layer.kind)):
        if layer.frame.empty:
            continue
        source = f"./{geopackage.name}|layername={layer.name}"
        for place, theme in enumerate(themes(layer)[: 1 if layer.kind == "scenario" else None]):
            title = f"{layer.title} ({labels[f'theme.{theme}']})"
            shown = layer.kind in SHOWN and place == 0
            entry = _add_layer(tree, listed, f"{layer.name}_{theme}", title, source, "ogr", shown)
            # Read-only, because nothing is recomputed after an edit.
            entry.attrib |= {
                "type": "vector",
                "geometry": layer.shape.removesuffix("String"),
                "readOnly": "1",
            }
            _add_crs(entry, "srs", crs)
            add_style(entry, layer, theme, lang)

    source = f"type=xyz&url={quote(TILES, safe=':/')}&zmin=5&zmax=18"
    base = _add_layer(tree, listed, "base_map_gsi_pale", labels["qgis.base_map"], source, "wms", True)
    base.set("type", "raster")
    _add_crs(base, "srs", CRS.from_epsg(3857))
    SubElement(base, "attribution", href=TILES_CREDIT).text = labels["qgis.base_map_credit"]
    SubElement(
        SubElement(base, "pipe"), "rasterrenderer", type="singlebandcolordata", band="1", opacity="0.6"
    )

    properties = SubElement(project, "properties")
    SubElement(SubElement(properties, "Paths"), "Absolute", type="bool").text = "false"
    # Without this QGIS ignores the project's CRS.
    SubElement(SubElement(properties, "SpatialRefSys"), "ProjectionsEnabled", type="int").text = "1"
    indent(project)
    ElementTree(project).write(geopackage.with_suffix(".qgs"), encoding="utf-8", xml_declaration=True)


def _add_layer(
    tree: Element, listed: Element, key: str, title: str, source: str, provider: str, shown: bool
) -> Element:
    state = {"checked": "Qt::Checked" if shown else "Qt::Unchecked", "expanded": str(int(shown))}
    SubElement(tree, "layer-tree-layer", state, id=key, name=title, source=source, providerKey=provider)
    entry = SubElement(listed, "maplayer")
    for tag, text in {"id": key, "datasource": source, "layername": title, "provider": provider}.items():
        SubElement(entry, tag).text = text
    return entry


def _add_crs(parent: Element, tag: str, crs: CRS | None) -> None:
    system = SubElement(SubElement(parent, tag), "spatialrefsys")
    if crs is not None:
        SubElement(system, "wkt").text = crs.to_wkt()
        SubElement(system, "authid").text = ":".join(crs.to_authority(min_confidence=100) or ())


def _add_view(project: Element, layers: list[Layer], crs: CRS | None) -> None:
    """Open on the evaluated roads and their band."""
    drawn = [layer.frame for layer in layers if layer.kind in ("sections", "points") and len(layer.frame)]
    if not drawn:
        return
    bounds = np.array([frame.total_bounds for frame in drawn])
    corners = (*(bounds[:, :2].min(axis=0) - 100), *(bounds[:, 2:].max(axis=0) + 100))
    canvas = SubElement(project, "mapcanvas", name="theMapCanvas")
    SubElement(canvas, "units").text = "meters"
    extent = SubElement(canvas, "extent")
    for tag, value in zip(("xmin", "ymin", "xmax", "ymax"), corners, strict=True):
        SubElement(extent, tag).text = f"{value:.1f}"
    _add_crs(canvas, "destinationsrs", crs)
