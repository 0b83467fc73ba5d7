"""Outcomes of tiles by their content: in memory for scenarios, and on disk so that a stopped run can resume."""

import hashlib
import io
import shutil
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from facade_eval.acoustics.section_average import Averages
from facade_eval.arrays import Gains
from facade_eval.pipeline.tiles import Outcome, Tile

# What is done within this time is quicker to redo than to save. Seconds.
PATIENCE = 10.0
# A file is the SHA-256 of an .npz archive, then that archive.
DIGEST_SIZE = 32


def _digest(value: object, digest: "hashlib._Hash") -> None:
    if isinstance(value, tuple):
        for item in value:
            _digest(item, digest)
    elif isinstance(value, np.ndarray):
        digest.update(f"{value.dtype}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
    else:
        digest.update(repr(value).encode())


class FinishedTiles:
    """A changed input or setting changes the key, so an old outcome is never taken for a new tile."""

    def __init__(
        self, folder: Path | None = None, remember: bool = False, patience: float = PATIENCE
    ) -> None:
        self.resumed = 0
        self._folder, self._save_from = folder, time.monotonic() + patience
        self._resuming = folder is not None and folder.is_dir()
        self._memory: dict[str, Outcome] | None = {} if remember else None

    def _saving(self) -> bool:
        return self._folder is not None and time.monotonic() >= self._save_from

    def key(self, tile: Tile) -> str | None:
        """The tile's name, or None while nothing is looked up or kept."""
        if self._memory is None and not self._resuming and not self._saving():
            return None
        digest = hashlib.sha256()
        _digest(tile, digest)
        return digest.hexdigest()[:40]

    def find(self, key: str | None, tile: Tile) -> Outcome | None:
        """The outcome kept under `key`. A damaged file fails its checksum and is computed again."""
        if key and self._memory and key in self._memory:
            return self._memory[key]
        if key and self._folder and self._resuming:
            kind = Gains if tile.profiles is None else Averages
            with suppress(OSError):
                content = (self._folder / f"{key}.tile").read_bytes()
                if hashlib.sha256(content[DIGEST_SIZE:]).digest() == content[:DIGEST_SIZE]:
                    saved = np.load(io.BytesIO(content[DIGEST_SIZE:]))
                    self.resumed += 1
                    return kind._make(saved[name] for name in kind._fields)
        return None

    def keep(self, key: str | None, outcome: Outcome) -> None:
        """Keep an outcome. A full disk costs only the chance to resume."""
        if key and self._memory is not None:
            self._memory[key] = outcome
        if key and self._folder and self._saving():
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                content = io.BytesIO()
                np.savez(content, **outcome._asdict())
                (self._folder / f"{key}.tile").write_bytes(
                    hashlib.sha256(content.getvalue()).digest() + content.getvalue()
                )

    def clear(self) -> None:
        """Remove the files, once the result is safely written."""
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
