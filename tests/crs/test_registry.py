"""Editions of the EPSG registry, and databases that an environment variable points at."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import geotag
from geotag.crs import database
from tests.support import tiffs as t
from tests.support.commands import run, run_json

# As GDAL wrote it before EPSG moved this CRS from ETRS89 to a Finnish datum.
OLD_WKT = (
    'PROJCS["ETRS89 / TM35FIN(E,N)",GEOGCS["ETRS89",DATUM["European_Terrestrial_Reference_System'
    '_1989",SPHEROID["GRS 1980",6378137,298.257222101],AUTHORITY["EPSG","6258"]],PRIMEM['
    '"Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4258"]],PROJECTION['
    '"Transverse_Mercator"],PARAMETER["latitude_of_origin",0],PARAMETER["central_meridian",27],'
    'PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",500000],PARAMETER['
    '"false_northing",0],UNIT["metre",1],AUTHORITY["EPSG","3067"]]'
)
# With this, pyproj's own database is not found, as in a build from conda.
UNBUNDLED = """
import pathlib, os.path
def hiding(exists): return lambda path: "proj_dir" not in str(path) and exists(path)
os.path.exists, pathlib.Path.exists = hiding(os.path.exists), hiding(pathlib.Path.exists)
import geotag.cli; geotag.cli.main()
"""


@pytest.mark.parametrize(
    ("keys", "origin"),
    [
        ({1024: 1, 3072: 3067, 2048: 4258}, (385000, 6672000)),
        ({1024: 1, 3072: 3067, 2050: 6258}, (385000, 6672000)),
        ({1024: 1, 3072: 5110, 2048: 4258, 2050: 6258}, (114000, 1213000)),
        ({1024: 1, 3072: 3182, 2048: 4747, 2050: 6747}, (465000, 7118000)),
    ],
)
def test_the_former_base_of_a_crs_is_still_sound(keys, origin):
    t.make("a.tif", t.scaled(x=origin[0], y=origin[1]) | t.geokeys({1025: 1} | keys))
    assert run_json("validate a.tif")[0]["findings"] == []
    assert geotag.read("a.tif").crs.epsg == keys[3072]


def test_another_base_still_overrides_the_code():
    t.make("a.tif", t.scaled(x=385000, y=6672000) | t.geokeys({1024: 1, 3072: 3067, 2048: 4230}))
    assert geotag.read("a.tif").crs.epsg is None


def test_wkt_from_before_the_change_keeps_its_code():
    assert geotag.Crs.from_user_input(OLD_WKT).epsg == 3067


def test_a_code_that_older_gdal_lacks_is_warned_of():
    t.make("a.tif", t.scaled(x=597000, y=6643000))
    said = run("set a.tif --crs EPSG:5972").stderr
    if geotag.read("a.tif").crs.epsg == 25832:  # as the registry had it until 2025
        assert "recent code" not in said
    else:
        assert "recent code EPSG:11022" in said
        assert "EPSG:25832+5941" in said
    assert "recent code EPSG:10594" in run("set a.tif --crs EPSG:10594").stderr


def unbundled(variable, folders, line):
    environment = {name: value for name, value in os.environ.items() if name[:5] != "PROJ_"}
    environment[variable] = os.pathsep.join(map(os.path.abspath, folders))
    command = [sys.executable, "-c", UNBUNDLED, *line.split()]
    return subprocess.run(command, capture_output=True, text=True, env=environment)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variable", "line"),
    [
        ("PROJ_LIB", "set a.tif --crs EPSG:25833"),
        ("PROJ_DATA", "set a.tif --crs ESRI:102001"),
        ("PROJ_DATA", "validate a.tif"),
        ("PROJ_LIB", "info a.tif"),
    ],
)
def test_an_unusable_database_names_the_variable(variable, line):
    before = t.make("a.tif", t.scaled() | t.geokeys({1024: 1, 1025: 1, 3072: 25833})).read_bytes()
    os.mkdir("old")
    with closing(sqlite3.connect("old/proj.db")) as old:
        old.execute("create table metadata (key, value)")
    result = unbundled(variable, ["old"], line)
    assert result.returncode == 2, result.stdout
    assert f"unset the environment variable {variable}" in result.stderr
    assert Path("a.tif").read_bytes() == before


@pytest.mark.slow
def test_a_list_of_folders_is_searched_whatever_their_names():
    os.mkdir("grids"), os.mkdir("50% é #1")
    shutil.copy(database.database_path(), "50% é #1")
    t.make("a.tif", t.scaled(y=6e6))
    result = unbundled("PROJ_DATA", ["grids", "50% é #1"], "set a.tif --crs EPSG:25833")
    assert (result.returncode, result.stderr) == (0, "")
    assert geotag.read("a.tif").crs.epsg == 25833
