"""A small XML tree that remembers each element's bytes, so that one can be cut out alone."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from geotag.errors import SidecarError

MAX_ELEMENTS = 1_000_000
_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*+>""")


@dataclass(slots=True)
class Element:
    """`name` and the attributes' names are in lower case, since GDAL ignores theirs."""

    name: str
    attributes: dict[str, str]
    start: int
    line: int
    end: int = 0
    text: str = ""
    children: list[Element] = field(default_factory=list)

    def all(self, name: str) -> list[Element]:
        return [child for child in self.children if child.name == name]


def parse_xml(data: bytes, depth: int) -> Element:
    """The root of UTF-8 XML, with `depth` levels below it. Entities are never expanded."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    top = Element("", {}, 0, 0)
    open_elements = [top]
    count = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > MAX_ELEMENTS:
            raise SidecarError(f"the XML is over the limit of {MAX_ELEMENTS:,} elements")
        lowered = {key.lower(): value for key, value in attributes.items()}
        element = Element(name.lower(), lowered, parser.CurrentByteIndex, parser.CurrentLineNumber)
        if len(open_elements) <= depth + 1:
            open_elements[-1].children.append(element)
        open_elements.append(element)

    def end(name: str) -> None:
        element = open_elements.pop()
        tag = _TAG.match(data, element.start)
        if tag and not tag[0].endswith(b"/>"):
            tag = _TAG.match(data, parser.CurrentByteIndex)
        element.end = tag.end() if tag else parser.CurrentByteIndex

    def text(characters: str) -> None:
        if not open_elements[-1].children:
            open_elements[-1].text += characters

    def refuse_doctype(*_: object) -> None:
        raise SidecarError("the XML declares a DOCTYPE or entities, which geotag does not expand")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise SidecarError(f"line {error.lineno}: the XML is not well-formed ({cause})") from None
    return top.children[0]
