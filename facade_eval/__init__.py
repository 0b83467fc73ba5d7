"""面的評価: dwellings beside main roads against Japan's noise standard."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from facade_eval.version import __version__

if TYPE_CHECKING:
    from facade_eval.errors import InputError
    from facade_eval.inputs import read_buildings, read_roads, read_zoning
    from facade_eval.pipeline.evaluate import evaluate
    from facade_eval.pipeline.result import Result
    from facade_eval.settings import Scenario, Settings

__all__ = [
    "InputError",
    "Result",
    "Scenario",
    "Settings",
    "__version__",
    "evaluate",
    "read_buildings",
    "read_roads",
    "read_zoning",
]

# Imported on first use, so that `facade-eval --help` doesn't wait for geopandas and numba.
_MODULES = {
    "InputError": "errors",
    "Result": "pipeline.result",
    "Scenario": "settings",
    "Settings": "settings",
    "evaluate": "pipeline.evaluate",
    "read_buildings": "inputs",
    "read_roads": "inputs",
    "read_zoning": "inputs",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
