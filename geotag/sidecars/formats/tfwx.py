"""ArcGIS's `.tfwx`: a world file that approximates what the `.aux.xml` beside it says."""

from geotag.sidecars.format import IGNORED_BY_GDAL, Format
from geotag.sidecars.formats.world import WorldFile


class Approximation(WorldFile):
    name, rank = "tfwx", IGNORED_BY_GDAL + 9
    suffixes = (".tfwx", ".jgwx", ".pgwx", ".bpwx", ".gfwx")
    aliases = ()
    preferred = stands_alone = written_for_pictures = False
    approximates = True
    write = Format.write

    def endings(self, suffix: str) -> list[str]:
        return [ending + "x" for ending in super().endings(suffix)[:2] if ending != ".wld"]

    def has_name(self, name: str) -> bool:
        return name.endswith(self.suffixes)

    def likeness(self, start: str) -> int:
        return 0


FORMAT = Approximation()
