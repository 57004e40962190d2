import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run
from tests.support.oracles import gdal_view
from tests.support.tiffs import make


@pytest.mark.parametrize("keys", [t.UTM, t.UTM_POINT])
@pytest.mark.parametrize(
    ("options", "size", "moved"),
    [
        ("", (8, 6), (0, 8, 6, 0, 6, -8)),
        ("--resized", (4, 2), (0, 16, 18, 0, 12, -24)),
        ("--crop 2 1", (3, 3), (22, 8, 6, 4, 6, -8)),
    ],
)
def test_copy(options, size, moved, keys):
    (x, _, _, y, _, _), crs, _ = gdal_view(make("a.tif", t.matrix() | t.geokeys(keys)))
    run(
        f"copy a.tif {options}",
        make("b.tif", {}, size=size),
        make("c.tif", t.scaled() | t.geokeys(t.DEGREES), size=size),
    )
    wanted = (x + moved[0], *moved[1:3], y + moved[3], *moved[4:])
    assert gdal_view("b.tif") == gdal_view("c.tif") == (wanted, crs, [])


def test_copy_scales_control_points():
    make("a.tif", t.tiepoints([(8, 6, 1, 2)]) | t.geokeys(t.UTM))
    geotag.copy("a.tif", make("b.tif", {}, size=(4, 2)), resized=True)
    assert gdal_view("b.tif")[2] == [(4, 2, 1, 2)]


def test_copy_refusals():
    make(), make("bare.tif", {}, size=(4, 3))
    assert "--resized or --crop" in refused("copy a.tif bare.tif")
    assert refused("copy bare.tif a.tif").startswith("bare.tif: error: the image has no placement")
