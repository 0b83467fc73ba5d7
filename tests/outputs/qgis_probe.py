"""Run by the system's Python, which has QGIS: load a result, render it, and print what QGIS saw as JSON.

Usage: qgis_probe.py FOLDER PICTURES [WIDTH [XMIN YMIN XMAX YMAX]]
"""

import json
import os
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core
from qgis.PyQt.QtCore import QSize

folder, pictures = map(Path, sys.argv[1:3])
width = int(sys.argv[3]) if len(sys.argv) > 3 else 500
view = core.QgsRectangle(*map(float, sys.argv[4:8])) if len(sys.argv) > 4 else None


def render(layers, name):
    """The commonest colours of a picture of the layers."""
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(width, width * 3 // 4))
    settings.setExtent(view or settings.fullExtent().buffered(20))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    image.save(str(pictures / f"{name}.png"))
    pixels = memoryview(image.constBits().asstring(image.sizeInBytes())).cast("I")
    return [f"#{pixel & 0xFFFFFF:06X}" for pixel, _ in Counter(pixels).most_common(300)]


def describe(layer):
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    context.setExpressionContext(core.QgsExpressionContext())
    renderer.startRender(context, layer.fields())
    drawn = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbols = renderer.symbolsForFeature(feature, context)
        drawn.append([symbol.symbolLayers()[-1].color().name().upper() for symbol in symbols])
    renderer.stopRender(context)
    first = next(layer.getFeatures(), None)
    return {
        "valid": layer.isValid(),
        "title": layer.name(),
        "crs": layer.crs().authid(),
        "legend": [item.label() for item in renderer.legendSymbolItems()],
        "aliases": {field.name(): field.alias() for field in layer.fields()},
        "drawn": drawn,
        "first": first and {name: shown(layer, name, first[name]) for name in layer.fields().names()},
        "labelled": layer.labelsEnabled(),
        "styles": layer.listStylesInDatabase()[0],
    }


def shown(layer, name, value):
    """As the attribute table shows it."""
    index = layer.fields().indexOf(name)
    widget = layer.editorWidgetSetup(index)
    formatter = core.QgsApplication.fieldFormatterRegistry().fieldFormatter(widget.type())
    return formatter.representValue(layer, index, widget.config(), None, value)


def read_project():
    """From a copy without the base map, so that nothing is fetched."""
    document = ElementTree.parse(folder / "result.qgs")
    for parent in list(document.iter()):
        parent[:] = [
            child for child in parent if "wms" not in (child.findtext("provider"), child.get("providerKey"))
        ]
    assert b"type=xyz" not in ElementTree.tostring(document.getroot())
    copy = folder / "offline.qgs"
    document.write(copy, encoding="utf-8")
    project = core.QgsProject.instance()
    assert project.read(str(copy))
    copy.unlink()
    root = project.layerTreeRoot()
    return {
        "crs": project.crs().authid(),
        "layers": [describe(layer) for layer in root.layerOrder()],
        "shown": [layer.name() for layer in root.checkedLayers()],
        "colours": render(root.checkedLayers(), "project"),
    }


def read_layers():
    file, found = str(folder / "result.gpkg"), {}
    for listed in core.QgsProviderRegistry.instance().querySublayers(file):
        found[listed.name()] = None
        layer = core.QgsVectorLayer(listed.uri(), listed.name(), "ogr")
        if layer.isSpatial():
            found[listed.name()] = describe(layer) | {"colours": render([layer], listed.name())}
    return found


application = core.QgsApplication([], False, str(pictures / "profile"))
application.initQgis()
messages = []
application.messageLog().messageReceived.connect(lambda text, tag, level: messages.append(text))
print(json.dumps({"layers": read_layers(), "project": read_project(), "messages": messages}))
core.QgsProject.instance().clear()
application.exitQgis()
