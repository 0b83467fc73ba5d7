"""The one catalogue of labels: the TOML files beside this one, each entry `key = ["日本語", "English"]`."""

import tomllib
from functools import cache
from importlib.resources import files

LANGUAGES = ("ja", "en")


@cache
def catalogue(lang: str) -> dict[str, str]:
    """Every label in one language, by `table.key`."""
    position = LANGUAGES.index(lang)
    labels: dict[str, str] = {}
    for file in sorted(files(__name__).iterdir(), key=lambda file: file.name):
        if file.name.endswith(".toml"):
            for table, entries in tomllib.loads(file.read_text(encoding="utf-8")).items():
                labels |= {f"{table}.{key}": pair[position] for key, pair in entries.items()}
    return labels
