"""The server of `place`, over loopback: who may ask, and what Save and Undo do."""

import json
import os
import re
import signal
import socket
import subprocess
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from pyproj import Transformer

import geotag
from geotag.place.serve import PlacePage
from tests.support.commands import GEOTAG, ROOT, refused, run, snapshot

pytestmark = pytest.mark.slow
PIXELS = [(0, 0), (80, 0), (80, 60), (0, 60), (40, 20), (10, 45), (70, 33)]
IN_UTM = [(col, row, 500_000 + 10 * col, 4_000_000 - 10 * row) for col, row in PIXELS]


class Client:
    def __init__(self, address):
        self.url = urlsplit(address)
        self.state = self.do("refresh")

    def request(self, method, path, body=None, **headers):
        with closing(HTTPConnection(self.url.hostname, self.url.port, timeout=60)) as link:
            link.request(method, path if path[:1] == "/" else self.url.path + path, body, headers)
            response = link.getresponse()
            return response.status, response.read(), response.headers

    def do(self, action, body=None):
        data = body if isinstance(body, bytes) else json.dumps(body or {})
        answer = json.loads(self.request("POST", f"do/{action}", data)[1])
        self.state = answer if "draft" in answer else self.state
        return answer

    def enter(self, points, **choices):
        picks = [
            {"number": number, "pixel": point[:2], "x": str(point[2]), "y": str(point[3])}
            for number, point in enumerate(points, 1)
        ]
        return self.do("change", self.state["draft"] | {"points": picks} | choices)

    def enter_utm(self, points=IN_UTM, **choices):
        return self.enter(points, **{"typed_in": "map", "crs": "EPSG:32633"} | choices)

    def save(self):
        return self.do("save", {"command": self.state["command"]})


@pytest.fixture
def serve():
    tifffile.imwrite("a.tif", np.arange(4800, dtype="uint16").reshape(60, 80))
    with ExitStack() as stack:
        yield lambda path="a.tif", **more: Client(
            stack.enter_context(PlacePage(path, **more)).address
        )


def gdal_transform(path="a.tif"):
    with rasterio.open(path) as image:
        return tuple(image.transform)[:6]


PLACED = (10, 0, 500_000, 0, -10, 4_000_000)


def test_only_the_users_own_page_is_answered(serve):
    client = serve()
    command, before = client.enter_utm()["command"], snapshot()
    token, port = client.url.path, client.url.port
    assert client.url.hostname == "127.0.0.1" and len(token) > 32
    assert serve().url.path != token
    strangers = [
        ("/", {}),
        (token[:-2] + "/", {}),
        (token[:-1] + "x/", {}),
        ("/%C3%A9/", {}),
        (token, {"Host": f"site.invalid:{port}"}),
        (token, {"Host": f"127.0.0.1.site.invalid:{port}"}),
        (token, {"Host": f"site.invalid:{port}", "Origin": f"http://site.invalid:{port}"}),
        (token, {"Origin": "https://site.invalid"}),
        (token, {"Origin": f"http://127.0.0.1:{port + 1}"}),
        (token, {"Origin": "null"}),
    ]
    readable = ["", "pixels/0/0/0", "map/image/0/0/0", "points", "progress", "towns/search"]
    actions = ["refresh", "save", "undo", "reset_move", "upload_points"]
    requests = [("GET", path) for path in readable] + [("POST", f"do/{a}") for a in actions]
    for start, headers in strangers:
        for method, path in requests:
            body = json.dumps({"command": command}) if method == "POST" else None
            status, text, _ = client.request(method, start + path, body, **headers)
            assert (status, text) == (403, b"Open the whole address that geotag place printed.\n")
    assert snapshot() == before
    assert all(client.request("GET", path)[0] in (200, 204) for path in readable)
    assert client.request("GET", "do/save")[0] == 405
    own = {"Origin": f"http://127.0.0.1:{port}"}
    assert client.request("POST", "do/save", json.dumps({"command": command}), **own)[0] == 200
    assert gdal_transform() == PLACED


def test_the_address_that_starts_the_browser_works_once(serve, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    with PlacePage("a.tif") as page:
        page.open_browser()
        client, ticket = Client(page.address), urlsplit(opened[0]).path
        assert ticket != client.url.path
        assert client.request("GET", ticket)[2]["Location"] == page.address
        assert client.request("GET", ticket)[0] == 403


def test_no_request_names_a_file(serve):
    Path("b.tif").write_bytes(Path("a.tif").read_bytes())
    geotag.set_georeference("b.tif", crs=32633)
    client = serve()
    for crs in ("b.tif", os.path.abspath("b.tif"), f"+init={os.path.abspath('b.tif')}:1"):
        answer = client.enter_utm(crs=crs)
        assert answer["blockers"] and not answer["can_save"] and not answer["crs"]
    assert client.request("GET", "map/b.tif/0/0/0")[0] == 204
    assert client.request("POST", "do/load_first_points", "{}")[0] == 404


@pytest.mark.parametrize(
    ("action", "body"),
    [
        ("change", b"[]"),
        ("change", b"\xff"),
        ("drag", b'{"handle": "image", "from": [NaN, 0], "to": [0, 0]}'),
        ("drag", b'{"handle": "image", "from": [0, 0], "to": [1, 1]}'),
        ("upload_points", b"\x00\x01 not points"),
        ("save", b'{"command": null}'),
        ("undo", b"{}"),
        ("align", b"{}"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(serve, action, body):
    client, before = serve(), snapshot()
    assert client.do(action, body)["error"]
    assert snapshot() == before


@pytest.mark.parametrize("meanwhile", ["tags", "pixels", "sidecar"])
def test_save_refuses_a_file_that_has_changed(serve, meanwhile):
    client = serve()
    client.enter_utm()
    if meanwhile == "tags":  # on a disk whose clock has not moved
        times = os.stat("a.tif")
        geotag.set_georeference("a.tif", bounds=(0, 0, 8, 6))
        os.utime("a.tif", ns=(times.st_atime_ns, times.st_mtime_ns))
    elif meanwhile == "pixels":
        tifffile.imwrite("a.tif", np.zeros((60, 80), "uint8"))
    else:
        Path("a.tfw").write_text("1\n0\n0\n-1\n5\n5\n")
    before = snapshot()
    assert "has changed since" in client.save()["error"] and client.state["file_changed"]
    assert snapshot() == before
    assert client.do("reload")["can_save"]
    client.save()
    assert gdal_transform() == PLACED


def test_a_read_only_file_is_named_at_the_start(serve):
    os.chmod("a.tif", 0o444)
    assert "read-only" in serve().state["warnings"][0]


def test_save_writes_only_what_the_user_saw(serve):
    client = serve()
    seen = client.enter_utm()["command"]
    client.enter_utm(crs="EPSG:32634")
    assert "another tab" in client.do("save", {"command": seen})["error"]
    assert not geotag.read("a.tif").is_placed


def test_undo_takes_back_this_pages_saves_and_no_other_edit(serve):
    client = serve()
    client.enter_utm(), client.save()
    client.enter_utm([(c, r, x + 70, y) for c, r, x, y in IN_UTM]), client.save()
    assert gdal_transform()[2] == 500_070
    client.do("undo")
    assert gdal_transform() == PLACED
    geotag.adjust("a.tif", translate=(5, 0))
    assert "has changed" in client.do("undo")["error"]
    client.do("reload")
    assert client.do("undo")["error"] and gdal_transform()[2] == 500_005
    geotag.undo()
    client.do("reload")
    assert not client.do("undo")["can_undo"] and not geotag.read("a.tif").is_placed


def test_a_curved_model_is_saved_as_points_with_the_rectify_command(serve):
    client = serve()
    bent = [(c, r, x + r * r / 100, y) for c, r, x, y in IN_UTM]
    assert "poly3 needs 3 more points" in client.enter_utm(bent, model="poly3")["blockers"][0]
    assert client.state["overlay"] and not client.state["can_save"]
    client.enter_utm(bent, model="poly2")
    command = client.save()["rectify"]
    with rasterio.open("a.tif") as image:
        assert [(p.col, p.row, p.x, p.y) for p in image.gcps[0]] == bent
    assert command == "geotag rectify a.tif a-rectified.tif --model poly2"
    run(command.removeprefix("geotag "))
    again = serve().state
    assert [tuple(p["pixel"]) for p in again["draft"]["points"]] == PIXELS


def test_a_save_of_many_points_can_be_undone(serve):
    client = serve()
    client.enter_utm([(c, r, 5e5 + c / 3, 4e6 - r / 7) for c, r in np.ndindex(9, 9)], model="tps")
    assert client.save()["can_undo"] and len(geotag.read("a.tif").control_points) == 81
    client.do("undo")
    assert not geotag.read("a.tif").is_placed


def test_a_drag_keeps_the_exact_pixel_size_and_can_be_taken_back(serve):
    geotag.set_georeference("a.tif", origin=(10, 50), pixel_size=(1 / 3600, 1 / 3600), crs=4326)
    client, drag = serve(), {"handle": "image", "from": [10, 50], "to": [10, 50.001]}
    client.do("drag", drag), client.do("drag", drag)
    assert client.do("step_back")["move"]["Moved on the ground"] == "111 m north"
    client.save()
    assert gdal_transform() == (1 / 3600, 0, 10, 0, -1 / 3600, 50.001)


@pytest.mark.parametrize(
    ("choices", "source"),
    [
        ({"typed_in": "wgs84"}, 4326),
        ({"typed_in": "datum"}, 4230),
        ({"typed_in": "other", "other_crs": "EPSG:3857"}, 3857),
        ({"typed_in": "other", "other_crs": "EPSG:4230"}, 4230),
    ],
)
def test_typed_coordinates_are_converted_into_the_images_crs(serve, choices, source):
    convert = Transformer.from_crs(23033, source, always_xy=True).transform
    client = serve()
    client.enter([(c, r, *convert(x, y)) for c, r, x, y in IN_UTM], crs="EPSG:23033", **choices)
    client.save()
    assert gdal_transform() == pytest.approx(PLACED, abs=0.01)


@pytest.mark.parametrize(
    ("x", "y", "said"),
    [
        ("500000", "4000000", "these are not degrees"),
        ("40", "120", "the longitude comes first"),
        ("48.1, 11.5", "", "one value in each box"),
        ("11,575", "48,125", "ambiguous"),
        ("11°70'E", "48N", "under 60"),
        ("11N", "48N", "is a latitude"),
    ],
)
def test_a_mistyped_point_is_named_and_blocks_save(serve, x, y, said):
    answer = serve().enter([(0, 0, 11, 48), (80, 0, 11.1, 48), (0, 60, x, y)])
    assert answer["blockers"][0].startswith("point 3: ") and said in answer["blockers"][0]
    assert not answer["can_save"]


def test_one_wrong_corner_of_four_is_found(serve):
    corners = [*IN_UTM[:2], (80, 60, 500_800, 3_999_100), IN_UTM[3]]
    assert serve().enter_utm(corners)["suspects"] == [3]
    middle = (40, 30, 500_401, 3_999_700)  # alone, it cannot tell opposite corners apart
    assert serve().enter_utm([*corners, middle])["suspects"] == [3]


@pytest.mark.parametrize("crs", ["", "EPSG:4326"])
def test_points_on_both_sides_of_the_antimeridian(serve, crs):
    corners = [(0, 0, 179.9, -16), (80, 0, -179.9, -16), (80, 60, -179.9, -16.15)]
    outline = np.array(serve().enter(corners, crs=crs)["overlay"]["outline"])
    assert np.ptp(outline, axis=0) == pytest.approx([0.2, 0.15], abs=0.002)


def test_points_files_are_loaded(serve):
    rows = "".join(f"{x},{y},{col},{-row},1\n" for col, row, x, y in IN_UTM)
    text = "#CRS: EPSG:32633\nmapX,mapY,sourceX,sourceY,enable\n" + rows
    uploaded = serve().do("upload_points", text.encode("utf-16"))
    Path("a.tif.points").write_text(text)
    for answer in (uploaded, serve().state, serve(points="a.tif.points").state):
        assert (
            answer["command"]
            == "geotag set a.tif --geotransform 500000 10 0 4000000 0 -10 --crs EPSG:32633"
        )


def test_a_disabled_point_is_loaded_and_downloaded_as_disabled(serve):
    rows = [f"{x},{y},{c},{-r},{int(n != 2)},0,0,0" for n, (c, r, x, y) in enumerate(IN_UTM)]
    client = serve()
    text = "\r\n".join(
        ["#CRS: EPSG:32633", "mapX,mapY,sourceX,sourceY,enable,dX,dY,residual", *rows]
    )
    assert client.do("upload_points", text.encode())["fit"]["points"] == 6
    assert client.request("GET", "points")[1].decode().splitlines()[2:] == rows


def test_a_small_rmse_that_hides_a_wrong_point_is_warned_of(serve):
    """The first three are in line, so nothing checks the last."""
    points = [(80, 0, 500_800, 4e6), (0, 60, 5e5, 3_999_400), (40, 30.1, 500_401, 3_999_700)]
    answer = serve().enter_utm([*points, (80, 60, 501_200, 3_999_400)])
    assert float(answer["fit"]["pixels"]) < 0.2
    assert "no other point checks point 4" in answer["warnings"][0]
    assert "shears the image" in answer["warnings"][1]
    assert serve().enter_utm()["warnings"] == []


def test_a_sidecar_that_would_hide_the_save_is_updated(serve):
    Path("a.tif.aux.xml").write_text(
        "<PAMDataset><GeoTransform>1,1,0,9,0,-1</GeoTransform></PAMDataset>"
    )
    client = serve()
    assert any(
        "aux.xml" in each
        for each in client.enter_utm(mode="points", update_sidecars=False)["warnings"]
    )
    assert client.enter_utm(update_sidecars=True)["command"].endswith("--sidecars update")
    client.save()
    assert gdal_transform() == PLACED


@pytest.mark.parametrize("kind", ["png", "jpeg"])
def test_a_picture_is_saved_into_its_sidecars(serve, kind):
    name = f"b.{kind}"
    imagecodecs.imwrite(name, np.full((60, 80, 3), (200, 40, 40), "uint8"), codec=kind)
    client, before = serve(name), snapshot()
    tile = imagecodecs.png_decode(client.request("GET", "pixels/0/0/0")[1])
    assert tile[30, 40] == pytest.approx([200, 40, 40, 255], abs=3) and not tile[60:, :, 3].any()
    client.enter_utm(), client.save()
    assert gdal_transform(name) == PLACED
    client.do("undo")
    assert snapshot() == before


def test_what_cannot_be_served_is_refused_at_the_start(serve):
    assert "missing.tif: error" in refused("place missing.tif --no-browser")
    assert "a.tif: error: the reference" in refused("place a.tif --reference a.tif --no-browser")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in refused("place a.tif --port", taken.getsockname()[1])


@pytest.mark.skipif(os.name == "nt", reason="sends Ctrl+C as a signal")
def test_the_command_prints_its_address_and_what_was_left_unsaved(serve):
    with subprocess.Popen(
        [*GEOTAG, "place", "a.tif", "--no-browser", "--near-place", "Lyon"],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            client = Client(re.search(r"http://127\.0\.0\.1:\S+", process.stdout.readline())[0])
            assert client.enter_utm()["near"] == pytest.approx([4.85, 45.75], abs=0.05)
        finally:
            process.send_signal(signal.SIGINT)
        assert "geotag set a.tif --geotransform 500000 10" in process.stdout.read()
    assert process.returncode == 0 and not geotag.read("a.tif").is_placed
