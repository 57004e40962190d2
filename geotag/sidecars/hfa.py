"""The tree of nodes in an ERDAS Imagine file, as far as georeferencing needs it."""

import struct
from collections.abc import Container
from typing import Any, NamedTuple

from geotag.errors import ForeignSidecarError, SidecarError
from geotag.tiff.source import ByteSource

MAGIC = b"EHFA_HEADER_TAG"
MAX_NODES, MAX_NODE_BYTES = 10_000, 2**16
_ENTRY = struct.Struct("<6I64s32s")
_NEXT, _PREVIOUS, _CHILD = 0, 4, 12


def _damaged(what: str) -> SidecarError:
    return SidecarError(f"the ERDAS file is damaged: {what}")


def _text(raw: bytes) -> str:
    return raw.partition(b"\0")[0].decode("latin-1")


class Fields:
    """Reads a node's data in order. A list or a string starts with its count and an offset."""

    def __init__(self, data: bytes) -> None:
        self.data, self._at = data, 0

    def take(self, layout: str) -> tuple[Any, ...]:
        try:
            values = struct.unpack_from("<" + layout, self.data, self._at)
        except struct.error:
            raise _damaged("a node is cut short") from None
        self._at += struct.calcsize("<" + layout)
        return values

    def items(self, code: str) -> tuple[Any, ...]:
        return self.take(f"{self.take('2I')[0]}{code}")

    def text(self) -> str:
        return _text(self.items("s")[0])

    def pointed(self, layout: str) -> tuple[Any, ...]:
        if not self.take("2I")[0]:
            raise _damaged("a node lacks a value")
        return self.take(layout)

    def matrix(self) -> tuple[float, ...]:
        rows, cols, _, _ = self.pointed("2I2H")
        return self.take(f"{min(rows * cols, MAX_NODE_BYTES)}d")


class Node(NamedTuple):
    offset: int
    next: int
    child: int
    data: int
    size: int
    name: str
    type: str


class Tree:
    def __init__(self, source: ByteSource) -> None:
        if not source.head.startswith(MAGIC):
            raise ForeignSidecarError(
                "this is not an ERDAS file; other programs, such as LaTeX, also write .aux"
            )
        self._source, self._count = source, 0
        (header,) = Fields(source.read(16, 4)).take("I")
        self.root = self._node(Fields(source.read(header, 12)).take("3I")[2])

    def _node(self, offset: int) -> Node:
        self._count += 1
        if self._count > MAX_NODES:
            raise SidecarError(f"the ERDAS file loops, or is over the limit of {MAX_NODES:,} nodes")
        raw = self._source.read(offset, _ENTRY.size)
        if len(raw) < _ENTRY.size:
            raise _damaged("a node lies past its end")
        following, _, _, child, data, size, name, kind = _ENTRY.unpack(raw)
        return Node(offset, following, child, data, size, _text(name), _text(kind))

    def children(self, parent: Node) -> list[Node]:
        found, offset = [], parent.child
        while offset:
            found.append(self._node(offset))
            offset = found[-1].next
        return found

    def fields(self, node: Node) -> Fields:
        return Fields(self._source.read(node.data, min(node.size, MAX_NODE_BYTES)))

    def unlink(self, data: bytearray, parent: Node, names: Container[str]) -> None:
        """Takes children out of the tree. All their bytes, and all others, stay where they are."""
        link, previous = parent.offset + _CHILD, 0
        for node in self.children(parent):
            if node.name not in names and node.type not in names:
                struct.pack_into("<I", data, link, node.offset)
                struct.pack_into("<I", data, node.offset + _PREVIOUS, previous)
                link, previous = node.offset + _NEXT, node.offset
        struct.pack_into("<I", data, link, 0)
