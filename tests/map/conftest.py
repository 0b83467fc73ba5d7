from tests.map.browser import chromium  # noqa: F401
