"""URLs, against servers on loopback."""

import re
import subprocess
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import pytest

import geotag
from geotag.access import web
from geotag.access.urls import shown
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json
from tests.support.layouts import by_gdal, cog


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        path = server.folder / unquote(self.path[1:].partition("?")[0])
        if server.stalls:
            server.released.wait()
            return
        if self.path == "/moved.tif" or server.waits:
            self.send_response(429 if server.waits else 302)
            self.send_header("Location", "/a.tif?Signature=a%2Fb%7E%3A")
            self.send_header("Retry-After", server.waits.pop() if server.waits else "0")
            self.send_header("Content-Length", "0")
            self.end_headers()
            return
        if server.failures or not path.is_file():
            self.send_error(server.failures.pop() if server.failures else 404)
            return
        data = path.read_bytes()
        self.send_response(206 if server.ranges else 200)
        if server.ranges:
            start, end = map(int, re.findall(r"\d+", self.headers["Range"]))
            self.send_header(
                "Content-Range", f"bytes {start}-{min(end, len(data) - 1)}/{len(data)}"
            )
            data = data[start : end + 1]
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        with suppress(OSError):
            for start in range(0, len(data), 2**16):
                server.sent += self.wfile.write(data[start : start + 2**16])

    def do_HEAD(self):
        if self.server.stalls is True:
            self.server.released.wait()
            return
        self.send_response(200)
        self.send_header("Content-Length", "9999")
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(web, "_RETRY_PAUSES", (0, 0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(
            folder=tmp_path, requests=[], failures=[], waits=[], sent=0, ranges=True, stalls=False
        )
        server.released, server.url = threading.Event(), f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.released.set()
        server.shutdown()


@pytest.mark.parametrize(
    "line", ["info {}", "validate {}", "export {}", "diff {} cog.tif", "locate {} --pixel 1 1"]
)
@pytest.mark.parametrize(("edit", "requests"), [("fix", 1), ("set --crs ESRI:102001", 2)])
def test_a_cog_takes_at_most_two_requests(line, edit, requests, server):
    run(edit, cog(size=2048, compress="none"))
    run(line.format(f"{server.url}/cog.tif"))
    assert (len(server.requests), server.sent <= 2**17) == (requests, True)


def test_a_cog_is_judged_from_its_directories(server):
    cog("a.tif"), by_gdal("b.tif", size=1100)
    reports = geotag.validate_many(
        [f"{server.url}/{name}.tif" for name in "ab"], spec=geotag.Spec(cog=True)
    )
    assert ["not-cog" in [f.rule for f in each.findings] for each in reports] == [False, True]
    assert server.requests.count("/a.tif") <= 2


def test_remote_and_local_read_alike(server):
    t.make("a.tif", t.matrix() | t.geokeys(t.UTM_POINT), size=(600, 600), front=False)
    run("export a.tif")
    assert geotag.read(f"{server.url}/a.tif") == geotag.read("a.tif")
    run(f"diff {server.url}/a.tif {server.url}/a.tfw")
    assert len(run_json("validate", *(f"{server.url}/a.tif?{n}" for n in range(20)))) == 20


@pytest.mark.parametrize(
    ("failures", "words"),
    [
        ([403], "403 Forbidden"),
        ([404], "404 Not Found"),
        ([503] * 4, "503 Service Unavailable, 4 times"),
    ],
)
def test_http_errors(failures, words, server):
    server.failures = failures
    assert words in refused("info", f"{server.url}/{t.make()}")


def test_a_passing_error_is_retried(server):
    server.failures = [500, 503]
    assert geotag.read(f"{server.url}/{t.make()}").geotransform == t.NORTH_UP


def test_a_redirect_keeps_its_signature(server):
    t.make()
    assert geotag.read(f"{server.url}/moved.tif").geotransform == t.NORTH_UP
    assert server.requests[-1] == "/a.tif?Signature=a%2Fb%7E%3A"


@pytest.mark.parametrize(("name", "sent"), [("a b", "a%20b"), ("é%2B", "%C3%A9%2B")])
def test_a_space_or_an_accent_leaves_the_signature_alone(name, sent, server):
    t.make(unquote(f"{name}.tif"))
    geotag.read(f"{server.url}/{name}.tif?Signature=a%2Fb%7E%3A+c")
    assert server.requests == [f"/{sent}.tif?Signature=a%2Fb%7E%3A+c"]


def test_retry_after_is_obeyed_within_reason(server, monkeypatch):
    pauses, sleep = [], web.asyncio.sleep
    monkeypatch.setattr(web.asyncio, "sleep", lambda seconds: (pauses.append(seconds), sleep(0))[1])
    server.waits = ["7"]
    run("info", f"{server.url}/{t.make()}")
    assert 7 in pauses
    server.waits = ["Fri, 01 Jan 2100 00:00:00 GMT"]
    assert "asks to be tried again" in refused("info", f"{server.url}/a.tif")


def test_a_timeout(server, monkeypatch):
    server.stalls = True
    monkeypatch.setenv("GEOTAG_HTTP_TIMEOUT", "0.2")
    assert "timed out" in refused("info", f"{server.url}/a.tif")


def test_a_server_that_ignores_range_is_not_downloaded_from(server):
    server.ranges = False
    path = t.make()
    path.write_bytes(path.read_bytes() + bytes(60 * 2**20))
    run("validate --strict", f"{server.url}/a.tif")
    assert server.sent < 30 * 2**20
    t.make("late.tif", gap=2**21)
    assert "ignores Range" in run("info", f"{server.url}/late.tif", status=2).stderr


@pytest.mark.parametrize("name", ["a.tif", "missing.tif"])
@pytest.mark.parametrize(
    "line",
    [
        "info",
        "info --json",
        "validate --format html",
        "validate --format junit",
        "export --format geojson -o -",
        "export --format tab -o -",
        "fix",
        "diff a.tif",
        "locate --pixel 0 0",
        "fit",
    ],
)
def test_secrets_are_never_printed(line, name, server):
    t.make("a.tif", t.scaled(x=-9e6) | t.geokeys(t.UTM))
    url = server.url.replace("//", "//me:hunter2@") + f"/{name}?X-Amz-Signature=s3cret%2F%7E"
    assert not re.search("hunter2|s3cret", run(line, url, status=None).output)
    assert all(request.endswith("s3cret%2F%7E") for request in server.requests)


@pytest.mark.parametrize(
    ("url", "safe"),
    [
        ("https://u:p/w?d@example.org/a.tif?sig=1#x", "https://example.org/a.tif"),
        ("https://example.org:8443/a@2x.tif?to=a@b", "https://example.org:8443/a@2x.tif"),
        ("s3://key:sec/ret@bucket/a#1.tif", "s3://bucket/a#1.tif"),
    ],
)
def test_what_is_shown_of_a_url(url, safe):
    assert shown(url) == safe


def test_a_url_is_not_edited(server):
    assert "cannot be edited" in refused("set --origin 1 2", f"{server.url}/{t.make()}")
    assert server.requests == []


def test_a_missing_extra_is_named(server):
    without = "import sys; sys.modules['fsspec'] = None; import geotag.cli as c; c.main()"
    result = subprocess.run(
        [sys.executable, "-c", without, "info", f"{server.url}/a.tif"],
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "extra 'remote'" in result.stderr) == (2, True)


def use_s3_at(endpoint, monkeypatch):
    import s3fs

    s3fs.S3FileSystem.clear_instance_cache()
    environment = {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "127.0.0.1",
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "stalls"), [("a.tif", True), ("a.tif", "after HEAD"), ("tiles/*.tif", True)]
)
def test_a_stalled_s3_request_times_out(path, stalls, server, monkeypatch):
    use_s3_at(server.url, monkeypatch)
    server.stalls = stalls
    monkeypatch.setenv("GEOTAG_HTTP_TIMEOUT", "1")
    assert "timed out: no answer in 1 s" in refused(f"info s3://survey/{path}")


@pytest.mark.slow
def test_s3_with_prefix_listing(monkeypatch):
    import boto3
    from moto.server import ThreadedMotoServer

    moto = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    moto.start()
    try:
        use_s3_at("http://{}:{}".format(*moto.get_host_and_port()), monkeypatch)
        client = boto3.client("s3")
        client.create_bucket(Bucket="survey")
        for key in (
            "tiles/a.tif",
            "tiles/deep/B.TIFF",
            "tiles/readme.txt",
            "x/c.tif",
            "x/c_copy.tif",
        ):
            client.put_object(Bucket="survey", Key=key, Body=t.make().read_bytes())
        for marker in ("tiles/", "tiles/old.tif/", "tiles/deep"):
            client.put_object(Bucket="survey", Key=marker, Body=b"")
        wanted = ["s3://survey/tiles/a.tif", "s3://survey/tiles/deep/B.TIFF"]
        assert [each["path"] for each in run_json("validate s3://survey/tiles/")] == wanted
        assert len(run_json("info s3://survey/*/*.tif")) == 3
        Path("spec.toml").write_text("version = 1\ncog = true")
        reports = run_json("validate --spec spec.toml s3://survey/x/", status=1)
        assert [[f["rule"] for f in each["findings"]] for each in reports] == [
            [],
            ["tile-duplicate"],
        ]
        run("export s3://survey/tiles -o out/")
        assert sorted(path.name for path in Path("out").iterdir()) == ["B.tfw", "a.tfw"]
        assert "not found" in refused("info s3://survey/missing.tif")
    finally:
        moto.stop()
