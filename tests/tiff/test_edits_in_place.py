"""No growth, no collateral change, and refusals at the edge."""

import os
import struct
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

import geotag
from geotag.tiff import disk
from tests.support.commands import GEOTAG, refused, run
from tests.support.layouts import LAYOUTS, by_gdal, extra_tags
from tests.support.oracles import everything_else, gdal_view, geo_tags
from tests.support.tiffs import (
    ASCII,
    CODES,
    DOUBLE,
    LONG,
    NORTH_UP,
    ROTATED,
    SCALE,
    TIEPOINT,
    UTM,
    clean,
    geokeys,
    make,
    overview,
    scaled,
    tiff_bytes,
)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_same_sizes_add_no_byte(layout):
    path = LAYOUTS[layout]("a.tif")
    size = path.stat().st_size
    for step in range(5):
        geotag.adjust(path, translate=(step + 0.1, 7), scale=1.5, page="all")
        assert path.stat().st_size == size


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_twenty_alternating_edits_add_under_a_kibibyte(layout):
    path = LAYOUTS[layout]("a.tif")
    size = path.stat().st_size
    for _ in range(10):
        geotag.set_georeference(path, geotransform=ROTATED, page=0)
        geotag.strip(path, only="transform", page=0)
    assert path.stat().st_size - size < 1024


@pytest.mark.parametrize(
    "line",
    [
        "set --origin 500000 4000000",
        "set --crs EPSG:32633",
        "fix",
        "convert --to tiepoint",
        "adjust --rotate 360",
    ],
)
def test_an_edit_that_changes_nothing_writes_nothing(line):
    path = make()
    os.utime(path, ns=(10**9, 10**9))
    assert "unchanged" in run(line, path).stdout
    assert path.stat().st_mtime_ns == 10**9
    assert geotag.list_runs() == []


def test_pages_that_share_a_value_are_edited_separately():
    path = make("a.tif", clean(), clean(), clean(), share=True)
    before = geo_tags(path)
    assert "--page" in refused("adjust --translate 5 0", path)
    run("adjust --translate 5 0 --page 1", path)
    assert [geotag.read(path, page).transform.c for page in range(3)] == [500000, 500005, 500000]
    run("strip --page 1", path)
    assert geo_tags(path) == [before[0], [], before[2]]


@pytest.mark.slow
@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_every_field_type_and_unknown_types_survive(order, big):
    kinds = [kind for kind in CODES if kind not in (13, 18)]
    private = {40000 + kind: (kind, [1, 2, 3, 4, 5, 6]) for kind in kinds}
    path = make("a.tif", clean() | private | {41000: (99, 1, 0x01020304)}, order=order, big=big)
    rest = everything_else(path)
    run("set --geotransform 500000 8 6 4000000 6 -8 --crs ESRI:54009", path)
    assert everything_else(path) == rest
    assert (
        struct.pack(order + ("HHQQ" if big else "HHII"), 41000, 99, 1, 0x01020304)
        in path.read_bytes()
    )


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="the codecs are not installed there")
def test_exif_gps_rpc_and_jpeg_tables_survive():
    rpc = {50844: (DOUBLE, [float(n + 1) for n in range(92)])}
    pixels = np.zeros((32, 32, 3), "uint8")
    tifffile.imwrite(
        "a.tif",
        pixels,
        compression="jpeg",
        extratags=extra_tags(clean() | rpc | {34664: (LONG, [0]), 34852: (LONG, [0])}),
    )
    data = bytearray(Path("a.tif").read_bytes())
    for stand_in, tag in ((34664, 36867), (34852, 18)):
        entry = struct.pack("<HHII", stand_in, LONG, 1, 0)
        data += b"\0" * (len(data) % 2)
        data = data.replace(entry, struct.pack("<HHII", stand_in + 1, LONG, 1, len(data)))
        data += struct.pack("<HHHIII", 1, tag, ASCII, 8, len(data) + 18, 0) + b"kept it\0"
    Path("a.tif").write_bytes(data)
    tables = by_gdal("b.tif", bands=3, compress="jpeg", tiled=True)
    for path in ("a.tif", tables):
        rest = everything_else(path)
        for line in ("set --geotransform 1 8 6 2 6 -8 --crs ESRI:54009", "strip", "undo"):
            run(line, *[path] * (line != "undo"))
            assert everything_else(path) == rest
    assert "kept it" in str(everything_else("a.tif")[0])


def test_bytes_that_a_private_tag_points_at_are_not_reused():
    size = len(tiff_bytes(clean() | {65000: (LONG, [0])}, front=False))
    path = make("a.tif", clean() | {65000: (LONG, [size])}, front=False)
    path.write_bytes(path.read_bytes() + bytes(400))
    run("set --geotransform 1 8 6 2 6 -8 --crs ESRI:54009", path)
    assert path.read_bytes()[size : size + 400] == bytes(400)


def test_a_count_that_overlaps_the_pixels_frees_none_of_them():
    size = len(tiff_bytes(scaled()))
    path = make("a.tif", scaled() | {TIEPOINT: (DOUBLE, 6, size - 48 - 48)})
    rest = everything_else(path)
    run("strip", path)
    assert everything_else(path) == rest


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_strip_zeroes_the_coordinates(layout):
    path = LAYOUTS[layout]("a.tif")
    run("set --origin 123456.789 4000000 --crs ESRI:54009 --page all", path)
    run("strip --page all", path)
    for secret in (struct.pack("<d", 123456.789), struct.pack(">d", 123456.789), b"Mollweide"):
        assert secret not in path.read_bytes()
    assert not any(geo_tags(path))


@pytest.mark.skipif(os.name != "posix", reason="POSIX links and modes")
def test_links_owner_and_mode_hold_and_a_file_reached_twice_is_edited_once():
    path = make("folder/a.tif")
    path.chmod(0o640)
    os.link(path, "folder/hard.tif")
    os.symlink("a.tif", "folder/soft.tif")
    before = path.stat()
    run("adjust --translate 1 0 folder folder/a.tif ./folder/soft.tif")
    after = path.stat()
    assert (after[:6], Path("folder/soft.tif").is_symlink()) == (before[:6], True)
    assert geotag.read("folder/hard.tif").transform.c == 500001


def test_a_classic_tiff_is_not_pushed_past_4_gib():
    path = make()
    head, size = path.read_bytes(), 2**32 - 64
    os.truncate(path, size)
    assert "4 GiB" in run("set --crs ESRI:54009", path, status=2).stderr
    with path.open("rb") as file:
        assert (file.read(len(head)), path.stat().st_size) == (head, size)
    run("adjust --translate 1 1", path)
    path.unlink()


def test_a_bigtiff_is_edited_past_4_gib():
    path = make(big=True)
    with path.open("r+b") as file:
        file.seek(5 * 2**30)
        file.write(b"not free")
    run("set --geotransform 500000 8 6 4000000 6 -8 --crs ESRI:54009", path)
    assert gdal_view(path)[0] == ROTATED
    path.unlink()


def test_a_read_only_file_is_refused_only_where_it_would_change():
    path = make()
    path.chmod(0o444)
    assert refused("adjust --translate 1 1", path).startswith("a.tif: error: the file is read-only")
    assert "read-only" in run("adjust --translate 1 1 --dry-run", path).stderr
    run("fix", path)


@pytest.mark.slow
def test_a_locked_file_is_refused():
    with closing(disk.open_for_edit(str(make()))):
        assert "locked by another geotag" in refused("adjust --translate 1 1 a.tif")


@pytest.mark.slow
def test_concurrent_edits_never_interleave():
    paths = [make(f"{number}.tif", gap=400) for number in range(40)]
    orders = [paths, paths[::-1], paths, paths[::-1]]
    runs = [
        subprocess.Popen(
            [*GEOTAG, "adjust", "--translate", "1", "0", *order], stdout=subprocess.DEVNULL
        )
        for order in orders
    ]
    assert [each.wait() for each in runs] == [0] * 4
    assert {gdal_view(path)[0][0] for path in paths} == {500004}


def test_overviews_with_their_own_tags_follow_the_image():
    path = make(
        "a.tif", clean(), overview(scaled(sx=20, sy=40) | geokeys(UTM)), overview({}, (2, 2))
    )
    run("set --origin 100 200 --pixel-size 1 2 --crs EPSG:32632", path)
    with tifffile.TiffFile(path) as file:
        own = file.pages[1].geotiff_tags
        assert (own["ModelPixelScale"], own["ModelTiepoint"][3:5]) == ([2, 4, 0], [100, 200])
        assert own["ProjectedCSTypeGeoKey"] == 32632
        assert SCALE not in file.pages[2].tags


@pytest.mark.slow
def test_ten_thousand_pages():
    path = make("a.tif", *[clean()] * 10_000, size=(1, 1), share=True)
    size = path.stat().st_size
    geotag.adjust(path, translate=(5, 0), page="all")
    assert (geotag.read(path, 9999).transform.c, path.stat().st_size) == (500005, size)
    assert geotag.validate(path).findings == ()


def test_a_million_tiles():
    shape = {"width": 16_000, "height": 16_000, "count": 1, "dtype": "uint8"}
    with rasterio.open(
        "a.tif", "w", "GTiff", **shape, tiled=True, blockxsize=16, blockysize=16, sparse_ok=True
    ) as dataset:
        dataset.write(np.ones((1, 32, 32), "uint8"), window=((0, 32), (0, 32)))
    run("set a.tif --bounds 0 0 16 16 --crs EPSG:4326")
    run("validate --strict a.tif")
    assert gdal_view("a.tif")[0] == (0, 0.001, 0, 16, 0, -0.001)


numbers = st.integers(1, 10**6).map(float)
edits = st.one_of(
    st.tuples(st.just("place"), st.tuples(numbers, numbers, st.sampled_from([0.0, 0.5]), numbers)),
    st.tuples(st.just("points"), st.integers(1, 30)),
    st.tuples(st.just("citation"), st.text("abc", min_size=1, max_size=700)),
    st.tuples(st.sampled_from(["strip", "undo"]), st.none()),
)
layouts = st.fixed_dictionaries(
    {
        "order": st.sampled_from("<>"),
        "big": st.booleans(),
        "front": st.booleans(),
        "share": st.booleans(),
        "gap": st.integers(0, 520),
    }
)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    layouts,
    st.lists(st.booleans(), min_size=1, max_size=3),
    st.lists(st.tuples(st.integers(0, 2), edits), max_size=8),
)
def test_random_edits_against_a_model(layout, placed, sequence):
    """The model is each page's (origin, count of points, citation)."""
    path = make(
        "a.tif",
        *[clean() | {270: (ASCII, b"a description\0")} if each else {} for each in placed],
        **layout,
    )
    Path("log").unlink(missing_ok=True)
    rest = everything_else(path)
    history = [[(NORTH_UP[0], 0, None) if each else (None, 0, None) for each in placed]]
    for page, (kind, value) in sequence:
        page %= len(placed)
        pages, (x, count, citation) = list(history[-1]), history[-1][page]
        options = {"page": page, "undo_log": "log"}
        if kind == "undo":
            if len(history) > 1:
                assert all(result.ok for result in geotag.undo("log"))
                history.pop()
        else:
            if kind == "place":
                geotransform = (value[0], value[1], value[2], 0, 0, -value[3])
                result = geotag.set_georeference(path, geotransform=geotransform, **options)
                pages[page] = (value[0], 0, citation)
            elif kind == "points":
                points = [(n, n, n, -n) for n in range(value)]
                result = geotag.set_georeference(path, tiepoints=points, **options)
                pages[page] = (None, value, citation)
            elif kind == "citation":
                result = geotag.set_georeference(path, keys={1026: value}, **options)
                pages[page] = (x, count, value + "|")
            else:
                result, pages[page] = geotag.strip(path, **options), (None, 0, None)
            history += [pages] * result.changed
        with tifffile.TiffFile(path) as file:
            assert [_summary(each.tags) for each in file.pages] == history[-1]
        assert everything_else(path) == rest


def _summary(tags):
    tied = tags.valueof(TIEPOINT, ())
    x = tags[34264].value[3] if 34264 in tags else tied[3] if SCALE in tags else None
    return x, 0 if SCALE in tags else len(tied) // 6, tags.valueof(34737)
