from pathlib import Path

from tests.support.commands import refused, run
from tests.support.oracles import gdal_view
from tests.support.tiffs import make


def test_a_table_in_feet_needs_a_crs_in_feet():
    make()
    Path("t.csv").write_text("file,west (ft),south,east,north\na.tif,980000,190000,981000,191000\n")
    assert "feet" in refused("set --table t.csv --crs EPSG:25832")
    assert "feet" in refused("set --table t.csv")
    run("set --table t.csv --crs EPSG:2263")
    assert gdal_view("a.tif")[0][0] == 980000
