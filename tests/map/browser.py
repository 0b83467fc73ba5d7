"""The map in real Chromium, with no network, and ways to read it as a user would."""

import io
import shutil
from contextlib import contextmanager

import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread

from facade_eval.schema import COUNTS
from tests.support import require

DESKTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 780}


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    require(program, "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        yield browser
        browser.close()


@contextmanager
def opened(chromium, file, viewport=DESKTOP):
    """The page, loaded. A request for anything but a file, a script error or a dialog fails the test."""
    context = chromium.new_context(viewport=viewport, offline=True)
    faults = []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    context.route(lambda url: not url.startswith("file:"), refuse)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("requestfailed", lambda request: faults.append(request.url))
    try:
        page.goto(file.as_uri())
        page.wait_for_selector("#waiting", state="detached")
        yield page
    finally:
        context.close()
        assert faults == []


def totals(page, space="total"):
    """COUNTS as the panel shows them. It leaves out the unevaluated where there are none."""
    shown = page.eval_on_selector_all(
        f"#totals [data-space={space}]",
        "cells => Object.fromEntries(cells.map(cell => [cell.parentNode.dataset.count, cell.textContent]))",
    )
    return {name: int(shown.get(name, "0").replace(",", "")) for name in COUNTS}


def cells(page, rows):
    return page.eval_on_selector_all(
        rows, "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def section_counts(page):
    """Each listed section's dwellings, and those over a limit."""
    rows = page.eval_on_selector_all(
        "#sections tbody tr",
        "rows => rows.map(row => [row.dataset.section, row.cells[1].textContent, row.cells[2].textContent])",
    )
    return {key: tuple(int(text.replace(",", "")) for text in texts) for key, *texts in rows}


def pick(page, section_id):
    page.click(f'#sections [data-section="{section_id}"]')


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


def pixel_of(page, layer, point):
    """Where a point in a layer's CRS is on the screen, by Leaflet's own projection."""
    place = type(layer.geometry)([point], crs=layer.crs).to_crs("EPSG:4326")[0]
    return page.evaluate(
        """([lat, lng]) => {
            const {x, y} = map_atlas.latLngToContainerPoint([lat, lng]);
            const box = map_atlas.getContainer().getBoundingClientRect();
            return [x + box.left, y + box.top];
        }""",
        [place.y, place.x],
    )


def inside(layer, key, name):
    return layer.geometry[layer[key] == name].item().representative_point()


def colour_at(page, layer, point):
    x, y = pixel_of(page, layer, point)
    page.evaluate("new Promise(requestAnimationFrame)")
    picture = page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return to_hex(imread(io.BytesIO(picture))[0, 0]).upper()
