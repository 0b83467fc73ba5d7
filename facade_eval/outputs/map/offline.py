"""A folium map that carries its scripts, styles and data inside it."""

import html
from functools import cache
from importlib.resources import files
from typing import Any

import folium
from branca.element import Element
from folium.template import Template

from facade_eval.outputs.labels import catalogue

# In one scope, in this order.
_SCRIPTS = ("unpack", "text", "shapes", "states", "themes", "drawing", "popups", "sections", "panel", "app")


class _Verbatim(Element):  # type: ignore[misc]
    """Text that folium must not read as a template: that would be slow, and would run anything in braces."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class OfflineMap(folium.Map):
    """The page of one atlas. Other folium layers can be added to it; those load their libraries as usual."""

    _template = Template("""
        {% macro html(this, kwargs) %}
            <div class="sheet"><div class="folium-map" id="{{ this.get_name() }}"></div></div>
        {% endmacro %}
        {% macro script(this, kwargs) %}
            var {{ this.get_name() }} = showAtlas("{{ this.get_name() }}");
        {% endmacro %}
    """)

    def __init__(self, packed: str, title: str, lang: str) -> None:
        super().__init__(tiles=None)
        self._id = "atlas"  # folium's is random, and the same result should give the same file
        labels = catalogue(lang)
        self._head = (
            f"<title>{html.escape(title)}</title>\n"
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<link rel="icon" href="data:,">\n{_libraries()}'
        )
        self._body = (
            f'<p id="waiting" lang="{lang}">{html.escape(labels["map.waiting"])}</p>\n'
            f'<script id="atlas" type="text/plain">{packed}</script>'
        )

    def render(self, **kwargs: Any) -> None:
        def links(usual: list[tuple[str, str]]) -> list[tuple[str, str]]:
            wanted = usual if self._children else []
            return [link for link in wanted if link[0] not in ("leaflet", "bootstrap", "bootstrap_css")]

        self.default_js, self.default_css = links(folium.Map.default_js), links(folium.Map.default_css)
        figure: Any = self.get_root()
        figure.header.add_child(_Verbatim(self._head), name="atlas")
        figure.html.add_child(_Verbatim(self._body), name="atlas")
        super().render(**kwargs)  # type: ignore[no-untyped-call]


@cache
def _libraries() -> str:
    def read(name: str) -> str:
        return files("facade_eval.outputs.map").joinpath(name).read_text(encoding="utf-8")

    leaflet = read("vendor/leaflet/leaflet.js").partition("//# sourceMappingURL")[0]
    own = "\n".join(read(f"page/{name}.js") for name in _SCRIPTS)
    return (
        f"<style>{read('vendor/leaflet/leaflet.css')}\n{read('page/style.css')}</style>\n"
        f"<script>/* Leaflet\n{read('vendor/leaflet/LICENSE')}*/\n{leaflet}</script>\n"
        f'<script>const showAtlas = (() => {{\n"use strict";\n{own}\nreturn start;\n}})();</script>'
    )
