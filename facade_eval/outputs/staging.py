"""Replace the files of an output folder all together, or not at all.

Files are written in a work folder beside the target, then renamed into it. A journal makes those renames
undoable, so that the next run can put back a result whose swap was killed. A manifest in the target lists
what we wrote there; any other file is the user's.
"""

import filecmp
import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from facade_eval.errors import Fault, InputError, Text

MANIFEST = ".facade-eval-files.json"
# People type into these, as with the survey columns, so the manifest keeps their checksums.
EDITABLE = (".xlsx", ".csv", ".qgs")


@dataclass
class Staging:
    """Where to write, and afterwards what the user should be told."""

    path: Path
    notices: list[Text] = field(default_factory=list)


def check_replaceable(folder: Path) -> None:
    """Raise InputError if `folder` can't be written, or another program holds one of its result files."""
    with _clear_errors(folder):
        existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        if not existing.is_dir():
            problem = Text("This is a file, not a folder.", "フォルダではなくファイルです。")
            raise InputError(Fault(problem, _ANOTHER_FOLDER, file=str(existing)))
        if not os.access(existing, os.W_OK):
            problem = Text("This folder can't be written to.", "このフォルダには書き込めません。")
            raise InputError(Fault(problem, _ANOTHER_FOLDER, file=str(existing)))
        _refuse_held(folder, {"result.gpkg", "report.xlsx", *_manifest(folder)})


@contextmanager
def staged(folder: Path) -> Iterator[Staging]:
    """Give an empty folder to write in; if the block ends well, its files go into `folder`."""
    check_replaceable(folder)
    with _clear_errors(folder):
        target = folder.resolve()
        work = _work_folder(target)
        with _only_writer(work, folder):
            _undo(work, target)
            for leftover in ("new", "old"):
                if (work / leftover).exists():
                    shutil.rmtree(work / leftover)
            staging = Staging(work / "new")
            staging.path.mkdir()
            try:
                yield staging
                _swap(staging, work, target)
            finally:
                _undo(work, target)


_ANOTHER_FOLDER = Text("Choose another output folder.", "別の出力フォルダを指定してください。")


@contextmanager
def _clear_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        problem = Text(
            f"The result could not be written ({error}). Any earlier result is kept.",
            "結果を書き込めませんでした。以前の結果は残っています。",
        )
        remedy = Text(
            "Check the disk's free space and the folder's permissions, close its files, and run again.",
            "ディスクの空き容量とフォルダの権限を確認し、開いているファイルを閉じて再実行してください。",
        )
        raise InputError(Fault(problem, remedy, file=str(folder))) from error


def _refuse_held(folder: Path, names: set[str]) -> None:
    faults = [fault for name in sorted(names) if (fault := _held(folder / name))]
    if faults:
        raise InputError(*faults)


def _held(file: Path) -> Fault | None:
    """Why `file` can't be replaced now. A new database beside an old write-ahead log reads as corrupt."""
    problem = Text(
        "The file is open in another program, such as QGIS or Excel.",
        "このファイルは QGIS や Excel などで開かれています。",
    )
    name = file.name
    signs = [f"{name}-wal", f"{name}-shm", f"{name}-journal"] if file.suffix == ".gpkg" else []
    if file.suffix in EDITABLE and file.exists():
        signs = [f"~${name}", f".~lock.{name}#"]
    if found := ", ".join(sign for sign in signs if file.with_name(sign).exists()):
        remedy = Text(
            f"Close it and run again, or choose another folder. If nothing has it open, delete {found}.",
            f"閉じてから再実行してください。開いていない場合は {found} を削除してください。",
        )
        return Fault(problem, remedy, file=str(file))
    if os.name == "nt" and file.is_file():
        try:
            file.rename(file)  # Windows refuses this for an open file
        except PermissionError:
            return Fault(
                problem, Text("Close it and run again.", "閉じてから再実行してください。"), str(file)
            )
    return None


def _work_folder(target: Path) -> Path:
    """Beside the target; inside it where its parent is read-only or on another disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    beside, inside = target.parent / f".{target.name}.writing", target / ".writing"
    same_disk = not target.exists() or target.stat().st_dev == target.parent.stat().st_dev
    if same_disk and target != target.parent and not inside.exists():
        with suppress(OSError):
            beside.mkdir(exist_ok=True)
            return beside
    inside.mkdir(parents=True, exist_ok=True)
    return inside


@contextmanager
def _only_writer(work: Path, folder: Path) -> Iterator[None]:
    """Hold the work folder, and remove it afterwards. SQLite's lock is portable and ends with its process."""
    with closing(sqlite3.connect(work / "lock", timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            problem = Text(
                "Another run is writing to this folder.", "別の実行がこのフォルダに書き込み中です。"
            )
            raise InputError(Fault(problem, _ANOTHER_FOLDER, file=str(folder))) from None
        try:
            yield
        finally:
            if not (work / "journal").exists():  # else it holds files that are still to be put back
                for part in ("new", "old"):
                    shutil.rmtree(work / part, ignore_errors=True)
                lock.close()
                shutil.rmtree(work, ignore_errors=True)


def _manifest(folder: Path) -> dict[str, str]:
    """Name to checksum of what an earlier run wrote. A name that leads out of the folder is ignored."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
    root = folder.resolve()
    return {name: mark for name, mark in listed.items() if root in (root / name).resolve().parents}


def _checksum(file: Path) -> str:
    if file.suffix not in EDITABLE:
        return ""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _files(folder: Path) -> list[str]:
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())


def _keep_copy(name: str, target: Path, staging: Staging) -> None:
    file = target / name
    stem = f"{file.stem}.{datetime.fromtimestamp(file.stat().st_mtime):%Y%m%d-%H%M%S}"
    while (copy := file.with_name(stem + file.suffix)).exists():
        stem += "_"
    kept = copy.relative_to(target).as_posix()
    shutil.copyfile(file, staging.path / kept)
    staging.notices.append(
        Text(
            f"{name} had been edited, or was not written by facade-eval, so it is kept as {kept}.",
            f"{name} は編集済み、または facade-eval の出力ではないため、{kept} として残しました。",
        )
    )


def _swap(staging: Staging, work: Path, target: Path) -> None:
    new, earlier = staging.path, _manifest(target)
    written = {name: _checksum(new / name) for name in _files(new)}
    _refuse_held(target, {*written, *earlier})  # one may have been opened meanwhile
    present = [name for name in {*written, *earlier} if (target / name).is_file()]
    users = {name for name in present if earlier.get(name) != _checksum(target / name)}
    for name in sorted(users & written.keys()):
        if not filecmp.cmp(target / name, new / name, shallow=False):
            _keep_copy(name, target, staging)
    (new / MANIFEST).write_text(json.dumps(written, indent=1), encoding="utf-8")
    names = _files(new)
    for name in names:
        with (new / name).open("r+b") as stream:
            os.fsync(stream.fileno())  # a full network disk may say so only now
    if not target.exists():
        new.rename(target)
        return

    retired = [name for name in present if name not in written and name not in users]
    replaced = [name for name in names if (target / name).is_file()]
    _write_journal(work, [name for name in names if not os.path.lexists(target / name)])
    for name in (*replaced, *retired):
        (work / "old" / name).parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # some disks have no links; there the file is moved aside below
            os.link(target / name, work / "old" / name)
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
    for name in names:
        if name in replaced and not (work / "old" / name).exists():
            (target / name).replace(work / "old" / name)
        (new / name).replace(target / name)
    for name in retired:
        (work / "old" / name).unlink(missing_ok=True)
        (target / name).replace(work / "old" / name)
    (work / "journal").unlink()
    _remove_empty_folders(target, retired)


def _write_journal(work: Path, added: list[str]) -> None:
    with (work / "journal.new").open("w", encoding="utf-8") as stream:
        json.dump(added, stream)
        stream.flush()
        os.fsync(stream.fileno())
    (work / "journal.new").replace(work / "journal")


def _undo(work: Path, target: Path) -> None:
    """Put the earlier files back if a swap began and didn't end. Safe to interrupt and repeat."""
    if not (work / "journal").exists():
        return
    added = json.loads((work / "journal").read_text(encoding="utf-8"))
    for name in added:
        if target in (target / name).resolve().parents and (target / name).is_file():
            (target / name).unlink()
    for name in _files(work / "old"):
        file, saved = target / name, work / "old" / name
        if not (file.exists() and file.samefile(saved)):
            file.parent.mkdir(parents=True, exist_ok=True)
            saved.replace(file)
    _remove_empty_folders(target, added)
    (work / "journal").unlink()


def _remove_empty_folders(target: Path, names: list[str]) -> None:
    folders = {parent for name in names for parent in Path(name).parents if parent.name}
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):
            (target / folder).rmdir()
