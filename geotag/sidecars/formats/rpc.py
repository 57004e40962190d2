"""RPCs beside an image: `.RPB` from DigitalGlobe, and `_RPC.TXT` from others."""

import re

from geotag.errors import SidecarError
from geotag.model.georeference import Georeference
from geotag.model.rpc import Rpc
from geotag.sidecars.format import Aspect, Content, Format, Host
from geotag.text.encoding import decode, lines_of, tidy
from geotag.text.numbers import parse_numbers
from geotag.text.wording import count_of

_RPB_NAMES = [
    "errbias",
    "errrand",
    "lineoffset",
    "sampoffset",
    "latoffset",
    "longoffset",
    "heightoffset",
    "linescale",
    "sampscale",
    "latscale",
    "longscale",
    "heightscale",
    "linenumcoef",
    "linedencoef",
    "sampnumcoef",
    "sampdencoef",
]
_UNKNOWN_ERROR = "-1"


class RpcText(Format):
    name, suffixes, rank, holds = "rpc", (".rpb", "_rpc.txt"), -5, Aspect.RPC
    companion, updatable, slot, max_bytes = True, False, "rpc", 2**20

    def likeness(self, start: str) -> int:
        return 7 * bool(re.search(r"LINE_OFF\b|lineOffset", start, re.IGNORECASE))

    def read(self, data: bytes, host: Host) -> Content:
        text = "\n".join(lines_of(tidy(decode(data))))
        said: dict[str, tuple[int, list[str]]] = {}
        line = position = 0
        for found in re.finditer(
            r"^[ \t]*(\w+)[ \t]*[:=]\s*(\([^()]*\)|[^\s;]+)", text, re.MULTILINE
        ):
            line, position = line + text.count("\n", position, found.start()), found.start()
            values = found[2][1:-1].split(",") if found[2][0] == "(" else [found[2]]
            said[found[1].lower()] = line + 1, values
        tokens: list[tuple[int, str]] = []
        for index, (name, rpb_name) in enumerate(zip(Rpc._fields, _RPB_NAMES, strict=True)):
            count = 1 if index < 12 else 20
            numbered = [f"{name}_{n}" for n in range(1, 21)]
            entries = [said.get(key) for key in (name, rpb_name, *numbered)]
            own = [(n, token) for n, values in filter(None, entries) for token in values]
            own = own or [(0, _UNKNOWN_ERROR)] * name.startswith("err_")
            if len(own) != count:
                raise SidecarError(f"{name.upper()} has {count_of(len(own), 'value')}, not {count}")
            tokens += own
        numbers = parse_numbers(tokens, remedy="write it with a decimal point")
        rpc = Rpc.from_values([number.value for number in numbers])
        if rpc is None:
            raise SidecarError("a scale or a whole polynomial of the RPCs is zero")
        return Content(Georeference(rpc=rpc), gdal_can_read=b"\0" not in data[:4])


FORMAT = RpcText()
