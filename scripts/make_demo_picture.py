"""Make docs/images/demo-map.png, the README's picture, from the demo. It needs Playwright and Chromium."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "demo-map.png"


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run([sys.executable, "-m", "facade_eval", "demo", "-o", folder], check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 820}, offline=True)
        page.goto((Path(folder) / "map.html").as_uri())
        page.click('[data-section="102"]')
        page.click(".zoom-all")
        page.evaluate("void map_atlas.zoomIn(0.75, {animate: false})")
        page.evaluate("document.querySelector('aside').scrollTo(0, 0)")
        page.screenshot(path=PICTURE)
    print(PICTURE)


if __name__ == "__main__":
    main()
