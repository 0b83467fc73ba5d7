import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.towns")

# Processes that fill one numba cache together can damage it.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    caches = os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).parents[1] / ".numba_cache"
    os.environ["NUMBA_CACHE_DIR"] = str(Path(caches) / worker)
