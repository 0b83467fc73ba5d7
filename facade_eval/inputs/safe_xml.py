"""XML as a stream of records, in bounded memory. No entity is expanded and nothing is fetched."""

import codecs
import re
from collections.abc import Collection, Iterator
from typing import Any

from lxml import etree

from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs.files import Member, codec, damaged, marked_encoding

# libxml2 enforces this, and 10 MB for one text, unless it is told to allow huge trees.
MOST_DEPTH = 256
_CHUNK = 1 << 18
_HEAD = 1 << 16
_PROLOG = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->)*+<(!DOCTYPE|[\w.:-]+)", re.S)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


def local_name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _encoding(head: bytes, name: str) -> str:
    declared = _DECLARED.match(head)
    stated = codec(declared[1].decode(), name) if declared else "utf-8"
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    return marked_encoding(head) or ("utf-8" if stated.startswith(("utf-16", "utf-32")) else stated)


def head_text(member: Member) -> str:
    head = member.read(_HEAD)
    return head.decode(_encoding(head, member.name), "replace").lstrip("\ufeff")


def root_name(member: Member) -> str | None:
    """The local name of a file's root element; None if it isn't XML. A DOCTYPE is refused."""
    found = _PROLOG.match(head_text(member))
    if found and found[1] == "!DOCTYPE":
        raise InputError(
            Fault(
                Text(
                    "It has a DOCTYPE, which could define XML entities.",
                    "DOCTYPE (実体宣言) のある XML は読みません。",
                ),
                Text(
                    "Remove the DOCTYPE, or use the file as it was published.", "DOCTYPE を削除してください。"
                ),
                member.name,
            )
        )
    return found[1].rpartition(":")[2] if found else None


def _chunks(member: Member) -> Iterator[bytes]:
    """The file as UTF-8."""
    with member.open() as stream:
        chunk = stream.read(_CHUNK)
        encoding = _encoding(chunk, member.name)
        decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)()
        first = True
        while chunk:
            plain = decoder.decode(chunk).encode() if decoder else chunk
            yield plain.lstrip() if first else plain
            chunk, first = stream.read(_CHUNK), False


def records(member: Member, wanted: Collection[str]) -> Iterator[Any]:
    """Each child of the root with one of these local names. It is freed soon after, so keep none of it."""
    name = root_name(member)
    if name is None:
        raise damaged(member.name, "no XML")
    parser = etree.XMLPullParser(
        events=("start",),
        tag=f"{{*}}{name}",
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=False,
        collect_ids=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    root = None
    try:
        for chunk in _chunks(member):
            parser.feed(chunk)
            for _, element in parser.read_events():
                root = element if root is None else root
            if root is not None and len(root):
                yield from (child for child in root[:-1] if local_name(child) in wanted)
                del root[:-1]
                if local_name(root[0]) not in wanted:
                    _prune(root[0])
        yield from (child for child in parser.close() if local_name(child) in wanted)
    except etree.XMLSyntaxError as error:
        raise _refusal(member.name, error) from None
    except UnicodeError as error:
        raise damaged(member.name, error) from None


def _prune(element: Any) -> None:
    """Free what is complete of an element that is still being parsed, such as a city's textures."""
    while len(element):
        del element[:-1]
        element = element[0]


def _refusal(name: str, error: Any) -> InputError:
    line = f"line {error.lineno}" if error.lineno else ""
    if "depth" not in str(error.msg).lower():
        return damaged(name, error.msg, line)
    return InputError(
        Fault(
            Text(
                f"The XML is nested deeper than the limit of {MOST_DEPTH}.",
                "XML の入れ子が上限を超えています。",
            ),
            Text("Use the file as it was published.", "公開されたままのファイルを使ってください。"),
            name,
            line,
        )
    )
