"""A small XML tree that remembers each element's bytes, so that one can be cut out alone."""

from __future__ import annotations

import re
import sys
from collections.abc import Container
from dataclasses import dataclass, field
from xml.parsers import expat

from geotag.errors import SidecarError

MAX_ELEMENTS = 1_000_000
MAX_KEPT_ELEMENTS = 250_000
MAX_DEPTH = 200
_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*+>""")

_BARE_AMPERSAND = re.compile(rb"&(?!#\d+;|#x[\da-fA-F]+;|(?:amp|lt|gt|quot|apos);)")


@dataclass(slots=True)
class Element:
    """One element of an XML file.

    `name` and the attributes' names are in lower case, since GDAL ignores theirs.
    """

    name: str
    attributes: dict[str, str]
    start: int
    line: int
    end: int = 0
    text: str = ""
    children: list[Element] = field(default_factory=list)
    child_count: int = 0  # those that were not kept too

    def all(self, name: str) -> list[Element]:
        return [child for child in self.children if child.name == name]

    def below(self, name: str) -> list[Element]:
        """Yield the elements of this name inside this one, at any depth."""
        return [
            found
            for child in self.children
            for found in ([child] if child.name == name else child.below(name))
        ]

    def text_of(self, name: str) -> str:
        return next((each.text.strip() for each in self.below(name)), "")


def parse_xml(data: bytes, wanted: Container[str]) -> Element:
    """The root of UTF-8 XML, and below it the elements `wanted`. Entities are never expanded."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text, parser.buffer_size = True, 2**20
    top = Element("", {}, 0, 0)
    open_elements = [top]
    count = kept = ignored = 0  # `ignored` is the depth inside an element that is not kept

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count, kept, ignored
        count += 1
        if (
            count > MAX_ELEMENTS
            or kept > MAX_KEPT_ELEMENTS
            or len(open_elements) + ignored > MAX_DEPTH
        ):
            raise SidecarError(
                f"the XML is over the limit of {MAX_ELEMENTS:,} elements, {MAX_KEPT_ELEMENTS:,} "
                f"of georeferencing, or {MAX_DEPTH} levels"
            )
        name, parent = name.lower().rpartition(":")[2], open_elements[-1]
        parent.child_count += not ignored
        if ignored or not (name in wanted or parent is top):
            ignored += 1
            return
        kept += 1
        lowered = {
            sys.intern(key.lower()): value.replace("\x7f", "&") for key, value in attributes.items()
        }
        element = Element(name, lowered, parser.CurrentByteIndex, parser.CurrentLineNumber)
        parent.children.append(element)
        open_elements.append(element)

    def end(name: str) -> None:
        nonlocal ignored
        if ignored:
            ignored -= 1
            return
        element = open_elements.pop()
        tag = _TAG.match(data, element.start)
        if tag and not tag[0].endswith(b"/>"):
            tag = _TAG.match(data, parser.CurrentByteIndex)
        element.end = tag.end() if tag else parser.CurrentByteIndex

    def text(characters: str) -> None:
        if not (ignored or open_elements[-1].child_count):
            open_elements[-1].text += characters.replace("\x7f", "&")

    def refuse_doctype(*_: object) -> None:
        raise SidecarError("the XML declares a DOCTYPE or entities, which geotag does not expand")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        # GDAL takes a bare & for itself. The stand-in has its length, so that offsets hold.
        parser.Parse(_BARE_AMPERSAND.sub(b"\x7f", data), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise SidecarError(f"line {error.lineno}: the XML is not well-formed ({cause})") from None
    finally:
        # The handlers refer to the parser, and that cycle would keep the tree in memory.
        parser.StartElementHandler = parser.EndElementHandler = parser.CharacterDataHandler = None
    return top.children[0]
