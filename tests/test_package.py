import ast
import subprocess
import sys
from pathlib import Path

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import ROOT

LAYERS = [
    {"errors"},
    {"tiff"},
    {"keys", "files"},
    {"crs"},
    {"model"},
    {"sidecars", "fitting"},
    {"rules", "access"},
    {"batch"},
    {"tasks", "editing"},
    {"reports"},
    {"cli"},
]


def test_imports_point_one_way():
    rank = {name: index for index, layer in enumerate(LAYERS) for name in layer}
    for path in (ROOT / "geotag").rglob("*.py"):
        own = path.relative_to(ROOT / "geotag").parts[0].removesuffix(".py")
        for node in () if own.startswith("__") else ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("geotag."):
                other = node.module.split(".")[1]
                assert other == own or rank[other] < rank[own], f"{path} imports {node.module}"


@pytest.mark.parametrize(
    "code",
    [
        "import geotag; ref = geotag.read('a.tif'); assert ref.transform and ref.crs.epsg == 32633",
        "from geotag.cli import geotag; "
        "geotag('set a.tif --bounds 0 0 1 1'.split(), standalone_mode=False)",
        "from geotag.cli import geotag; geotag('export a.tif'.split(), standalone_mode=False)",
    ],
)
def test_common_jobs_load_no_heavy_library(code):
    t.make("a.tif", t.scaled() | t.geokeys(t.UTM | {3076: 9001, 2054: 9102}))
    check = (
        "; import sys; "
        "print(*{'numpy', 'tifffile', 'pyproj'} & set(sys.modules), end='', file=sys.stderr)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code + check], capture_output=True, check=True).stderr
        == b""
    )


def test_the_public_names():
    released = (ROOT / "tests/frozen/public-names.txt").read_text().split()
    assert set(released) <= set(geotag.__all__) == set(geotag._HOMES)
    for name in geotag.__all__:
        value = getattr(geotag, name)
        assert value.__name__ == name
        assert not name.endswith("Error") or issubclass(value, geotag.GeotagError)
    assert Path(geotag.__file__).with_name("py.typed").exists()
