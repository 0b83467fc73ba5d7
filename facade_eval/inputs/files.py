"""The files behind a path that a user gave: itself, or what its folder or zip holds."""

import codecs
import hashlib
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs.findings import Source, shown

# The CityGML of a large city unpacks to some tens of gigabytes, at up to about 40 times its packed size.
MOST_UNPACKED_BYTES = 200 * 10**9
MOST_PACKING_RATIO = 500
RATIO_APPLIES_FROM = 100 * 10**6
MOST_ZIP_DEPTH = 3
MOST_MEMBERS = 2_000_000

_UTF8_NAMES = 0x800
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError)
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GET_IT_AGAIN = Text("Download or save it again.", "ダウンロードまたは保存をやり直してください。")


@dataclass(frozen=True)
class Member:
    """One file. `path` is None inside a zip."""

    name: str
    opener: Callable[[], IO[bytes]]
    path: Path | None = None

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except OSError as error:
            remedy = Text(
                "Close it in other programs, and check its permissions.",
                "他のソフトで開いていれば閉じてください。",
            )
            problem = Text(f"It can't be read ({error.strerror or error}).", "読み込めません。")
            raise InputError(Fault(problem, remedy, self.name)) from None
        except _ZIP_ERRORS as error:
            if self.path is not None:
                raise
            raise damaged(self.name, error) from None

    def read(self, size: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def damaged(name: str, reason: object, row: str = "") -> InputError:
    said = " ".join(str(reason).split())[:200]
    problem = Text(
        f"It is cut short, damaged or of another format ({said}).", "途中で切れているか、壊れています。"
    )
    return InputError(Fault(problem, GET_IT_AGAIN, name, row))


def at_home(given: str | Path) -> Path:
    """A path with a leading ~/ spelled out. A name that merely starts with ~ is left alone."""
    path = Path(given)
    return path.expanduser() if path.parts[:1] == ("~",) else path


def split_layer(given: str | Path) -> tuple[Path, str | None]:
    """The file and the layer or sheet of "city.gpkg#roads", or of QGIS's "city.gpkg|layername=roads"."""
    path = at_home(given)
    found = re.fullmatch(r"(.+)(?:#|\|layername=)(.+)", str(path), re.S)
    return (Path(found[1]), found[2]) if found and not _exists(path) else (path, None)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def on_disk(path: Path, name: str | None = None) -> Member:
    if not _exists(path):
        remedy = Text("Check the path.", "パスを確認してください。")
        if not str(path).isprintable():
            remedy = Text(
                "In a project file, put a path with \\ in 'single quotes'.",
                "\\ を含むパスは ' で囲んでください。",
            )
        printable = "".join(char if char.isprintable() or char == "\u3000" else "?" for char in str(path))
        raise InputError(Fault(Text("There is no such file.", "ファイルがありません。"), remedy, printable))
    return Member(name or path.name, lambda: path.open("rb"), path)


def record(member: Member, source: Source, credit: str = "") -> None:
    """Note a file's name and SHA-256 for the run's record."""
    digest = hashlib.sha256()
    with member.open() as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    entry = {"input": source.input, "name": member.name, "sha256": digest.hexdigest(), "credit": credit}
    if entry not in source.findings.files:
        source.findings.files.append(entry)


def is_container(path: Path) -> bool:
    return (path.is_dir() and path.suffix.lower() != ".gdb") or path.suffix.lower() == ".zip"


def members(path: Path, stack: ExitStack) -> list[Member]:
    """Every file under a path, by name, with zips opened. They can be read until `stack` closes."""
    top = on_disk(path)
    if not is_container(path):
        return [top]
    files = [top]
    if path.is_dir():
        inside = sorted(each for each in path.rglob("*") if each.is_file())
        files = [on_disk(each, f"{path.name}/{each.relative_to(path).as_posix()}") for each in inside]
    found = []
    for member in files:
        found += _Unpacking(member, stack).members(member, 1) if member.suffix == ".zip" else [member]
    return [each for each in found if "__MACOSX" not in each.name and not each.stem.startswith(("._", "~$"))]


def unzipped(member: Member, stack: ExitStack) -> list[Member]:
    """The parts of an .xlsx or .ods, which is a zip and is held to the same limits; none for an .xls."""
    return _Unpacking(member, stack).members(member, 1) if member.read(2) == b"PK" else []


class _Unpacking:
    """The limits on one zip, with the zips in it. Sizes are those it declares, which `zipfile` holds it to."""

    def __init__(self, outer: Member, stack: ExitStack) -> None:
        self.name, self.stack = outer.name, stack
        self.packed = outer.path.stat().st_size if outer.path else len(outer.read())
        self.bytes = self.count = 0

    def members(self, archive: Member, depth: int) -> list[Member]:
        if depth > MOST_ZIP_DEPTH:
            raise self._refusal(f"holds zips more than {MOST_ZIP_DEPTH} deep")
        try:
            opened = self.stack.enter_context(zipfile.ZipFile(archive.path or self._copy(archive)))
        except InputError:
            raise
        except (*_ZIP_ERRORS, OSError, ValueError) as error:
            raise damaged(archive.name, error) from None
        entries = [entry for entry in opened.infolist() if entry.filename[-1:] not in ("/", "")]
        self.bytes += sum(entry.file_size for entry in entries)
        self.count += len(entries)
        if self.bytes > MOST_UNPACKED_BYTES:
            raise self._refusal(f"unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**9} GB")
        if self.bytes > max(RATIO_APPLIES_FROM, MOST_PACKING_RATIO * self.packed):
            raise self._refusal(f"unpacks to more than the limit of {MOST_PACKING_RATIO} times its size")
        if self.count > MOST_MEMBERS:
            raise self._refusal(f"holds more than the limit of {MOST_MEMBERS:,} files")
        found = []
        for entry in sorted(entries, key=lambda entry: entry.filename):
            member = Member(f"{archive.name}/{_entry_name(entry)}", partial(_open_entry, opened, entry))
            found += self.members(member, depth + 1) if member.suffix == ".zip" else [member]
        return found

    def _copy(self, archive: Member) -> IO[bytes]:
        copy = self.stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with archive.open() as stream:
            shutil.copyfileobj(stream, copy)
        return copy

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            Fault(
                Text(f"The zip {reason}.", "zip の展開後の大きさまたは入れ子が上限を超えています。"),
                Text(
                    "If you trust it, unpack it and give the folder.",
                    "信頼できるなら展開してフォルダを指定してください。",
                ),
                self.name,
            )
        )


def _open_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(entry)
    except ValueError as error:  # an offset outside the file
        raise zipfile.BadZipFile(error) from None


def _entry_name(entry: zipfile.ZipInfo) -> str:
    """Japanese Windows writes names in cp932, which `zipfile` takes for cp437."""
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAMES:
        stored = entry.orig_filename.encode("cp437", "replace")
        name = next((text for each in ("utf-8", "cp932") if (text := _decoded(stored, each))), name)
    return "".join(char for char in name.replace("\\", "/") if char.isprintable())


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away."""
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > max(3 * min(even, odd), len(head[:4096]) // 40):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def codec(name: str, where: str) -> str:
    """Python's name for an encoding. Files that say Shift_JIS are cp932, which adds 髙, ① and the like."""
    plain = re.sub(r"[^a-z0-9]", "", name.lower()).removeprefix("ansi").removeprefix("oem")
    if plain in ("shiftjis", "sjis", "xsjis", "932", "ms932", "windows31j"):
        return "cp932"
    known = {"65001": "utf-8", "88591": "latin-1"}.get(
        plain, f"cp{plain}" if plain.isdigit() else name.strip()
    )
    try:
        "a".encode(known)
    except (LookupError, ValueError):
        problem = Text(
            f'"{shown(name)}" is not a known encoding.', f"{shown(name)} という文字コードはありません。"
        )
        raise InputError(
            Fault(problem, Text("Use utf-8 or cp932.", "utf-8 か cp932 にしてください。"), where)
        ) from None
    return codecs.lookup(known).name


def read_text(member: Member, legacy: str | None = None) -> str:
    """A text file in Unicode of any kind, else in `legacy`, by default cp932."""
    data = member.read()
    marked = marked_encoding(data[:4096])
    tried = [marked] if marked else ["utf-8", codec(legacy, "setting encoding") if legacy else "cp932"]
    furthest = 0
    for encoding in tried:
        try:
            return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        except UnicodeDecodeError as error:
            furthest = max(furthest, error.start)
    raise InputError(
        Fault(
            Text(f"The text is not in the encoding {' or '.join(tried)}.", "文字コードを判別できません。"),
            Text(
                "Save it as UTF-8, or give the setting encoding.",
                "UTF-8 で保存するか、設定 encoding を指定してください。",
            ),
            member.name,
            f"row {len(data[: furthest + 1].splitlines())}",
        )
    )
