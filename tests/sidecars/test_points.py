from pathlib import Path

import pytest

from tests.support import tiffs as t
from tests.support.commands import refused, run
from tests.support.oracles import gdal_view, geo_tags
from tests.support.tiffs import make

POINTS = [
    (1.25, 1.5, 500000.5, 4000000.25),
    (7.0, 1.5, 500080.5, 4000002.25),
    (1.25, 4.5, 500001.5, 3999880.25),
]


def table(header, row, separator=","):
    rows = [
        row.format(c=c, r=r, x=x, y=y, up=6 - r, n=n) for n, (c, r, x, y) in enumerate(POINTS, 1)
    ]
    return "\n".join([header, *rows, ""]).replace(",", separator)


CSV = table("col,row,x,y", "{c},{r},{x},{y}")
READABLE = {
    "plain": (CSV, ""),
    "old QGIS": (
        table("mapX,mapY,pixelX,pixelY,enable", "{x},{y},{c},-{r},1") + "1,2,3,-4,0\n",
        "",
    ),
    "new QGIS": (
        table(
            "#CRS: \nmapX,mapY,sourceX,sourceY,enable,dX,dY,residual", "{x},{y},{c},-{r},1,0,0,0"
        ),
        "",
    ),
    "link table": (table("link table", "{n},{c},-{r},{x},{y}", "\t"), ""),
    "European": (
        table("Passpunkte,,,\n,,,\nNorthing,EASTING,Row,Col", "{y},{x},{r},{c}\n,,,", ";").replace(
            ".", ","
        ),
        "",
    ),
    "named points": (
        table("name,pixel,line,easting (m),northing (m),note", "P{n},{c},{r},{x},{y},"),
        "",
    ),
    "MapInfo": (
        table('!table\nDefinition Table\nType "RASTER"', '({x},{y}) ({c},{r}) Label "a",'),
        "",
    ),
    "no header": (table("", "{x},{y},{c},{r}"), "--columns x,y,col,row"),
    "rows from the bottom": (table("col,row,x,y", "{c},{up},{x},{y}"), "--rows up"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("case", READABLE)
def test_points_as_people_have_them(case, encoding):
    text, options = READABLE[case]
    Path("points.txt").write_text(text, encoding)
    run(f"set --points points.txt {options}", make())
    assert gdal_view("a.tif")[2] == POINTS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (READABLE["no header"][0], "--columns"),
        (table("x,y,x,y", "{c},{r},{x},{y}"), "--columns"),
        (table("col,row,x,y", "{c},-{r},{x},{y}"), "--rows"),
        (table("mapX,mapY,sourceX,sourceY,enable", "{x},{y},{x},{y},1"), "--source"),
        (CSV + "1,2,,4\n", "line 5"),
        (CSV + "#DIV/0!,2,3,4\n", "line 5"),
        (CSV + "1,2,three,4\n", "line 5"),
        (CSV + "1,5,2,3,4\n", "line 5"),
        ("col;row;x;y\n1;2;500,000;4\n", "--decimal"),
    ],
    ids=range(9),
)
def test_what_is_ambiguous_is_refused_with_its_remedy(text, cause):
    Path("points.csv").write_text(text)
    message = refused("set --points points.csv", make())
    assert "points.csv" in message
    assert cause in message


def test_no_row_is_dropped_silently():
    Path("a.points").write_text(READABLE["old QGIS"][0] + "checked in May\n")
    warnings = run("set --points a.points", make()).stderr
    assert "1 disabled point" in warnings
    assert "line 6 is not a point" in warnings


def test_source_values_in_the_old_map_coordinates():
    Path("a.points").write_text("mapX,mapY,sourceX,sourceY,enable\n7,9,500020,3999920,1\n")
    run("set --points a.points --source map", make())
    assert gdal_view("a.tif")[2] == [(2, 4, 7, 9)]


@pytest.mark.parametrize("keys", [t.UTM, t.UTM_POINT])
def test_tiepoints_replace_the_transform_with_the_origin_first(keys):
    run("set --tiepoint 8 6 3 4 --tiepoint 0 0 1 2", make("a.tif", t.scaled() | t.geokeys(keys)))
    assert gdal_view("a.tif")[2] == [(0, 0, 1, 2), (8, 6, 3, 4)]
    assert [tag[0] for tag in geo_tags("a.tif")[0]] == [t.TIEPOINT, t.KEYS]


@pytest.mark.slow
@pytest.mark.parametrize(("count", "seen"), [(10_922, 10_922), (10_923, 0)])
def test_the_warning_comes_where_gdal_stops_reading(count, seen):
    Path("many.csv").write_text(
        "col,row,x,y\n" + "".join(f"{n / 2000},1,{n},5\n" for n in range(count))
    )
    warned = "GDAL reads up to" in run("set --points many.csv", make()).stderr
    assert (len(gdal_view("a.tif")[2]), warned) == (seen, not seen)
