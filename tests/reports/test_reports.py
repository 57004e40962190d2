import csv
import html
import io
import json
import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import run
from tests.support.deliveries import Tiles
from tests.support.tiffs import make

HOSTILE = "=1+1;<img src=x onerror=\"document.title='run'\">&\x07<!--<script>.tif"
CITATION = {1024: 1, 2048: 4326, 3072: 32767, 3074: 16033, 3073: "</script><b>bold"}


@pytest.fixture
def delivery():
    for number in range(12):
        make(
            f"tile{number:02}.tif",
            t.scaled(500000 + 80 * (number % 4), 4000000 - 120 * (number // 4)) | t.geokeys(t.UTM),
        )
    make("stray.tif", t.scaled(600000) | t.geokeys(t.UTM))
    make("legacy.tif", t.matrix(tag=t.LEGACY) | t.geokeys(t.UTM))
    make("cited.tif", t.scaled(1, 2, 1e-4, 1e-4) | t.geokeys(CITATION))
    make(HOSTILE, t.scaled())
    Path("cut.tif").write_bytes(b"II")
    return sorted(os.listdir())


def test_csv(delivery):
    rows = list(
        csv.DictReader(io.StringIO(run("validate --format csv --", *delivery, status=2).stdout))
    )
    assert [row["path"] for row in rows] == ["'" + HOSTILE.replace("\x07", "\\x07"), *delivery[1:]]
    assert [(row["valid"], row["rule"]) for row in rows[2:5]] == [
        ("false", "unreadable"),
        ("true", "legacy-matrix"),
        ("true", ""),
    ]
    assert rows[3]["command"] == "geotag fix legacy.tif"


@pytest.mark.parametrize(("option", "failures"), [("", 1), ("--strict", 3)])
def test_junit(option, failures, delivery):
    (suite,) = ElementTree.fromstring(
        run(f"validate --format junit {option}", *delivery, status=2).stdout_bytes
    )
    counts = [len(suite.findall(path)) for path in ("testcase", "*/failure", "*/error")]
    assert (
        [int(suite.get(name)) for name in ("tests", "failures", "errors")]
        == counts
        == [17, failures, 1]
    )
    assert suite[0].get("name") == HOSTILE.replace("\x07", "\\x07")


def in_browser(page, script, program):
    """Loads the page, runs the script after the page's own, and returns what it returns."""
    probe = (
        f"<script>document.body.dataset.seen = JSON.stringify((() => {{ {script} }})());</script>"
    )
    Path("report.html").write_text(page.replace("</body>", probe + "</body>"))
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        program("chromium"),
        *flags.split(),
        *root,
        "--user-data-dir=profile",
        "--dump-dom",
        Path("report.html").absolute().as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout
    return json.loads(html.unescape(re.search('data-seen="([^"]*)"', dom)[1]))


PROBE = """
const texts = (query) => [...document.querySelectorAll(query)].map((each) => each.textContent);
const seen = { title: document.title, injected: texts("img, b").length, shown: texts("#shown")[0] };
seen.paths = texts("#rows td:first-child");
[seen.strays, seen.commands] = [texts("#strays button"), texts("#rows code")];
const canvas = footprints.canvas;
const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
const has = (r, b) => pixels.some((v, at) => at % 4 === 0 && v === r && pixels[at + 2] === b);
[seen.drawn, seen.hole, seen.legend] = [has(76, 198), has(29, 48), texts("#legend span")];
seen.requests = performance.getEntriesByType("resource").length;
document.querySelector("[data-rule=legacy-matrix]").click();
seen.byRule = texts("#rows td:first-child");
const box = Object.assign(document.getElementById("search"), { value: "LEGACY.tif" });
box.dispatchEvent(new Event("input"));
seen.byText = texts("#rows td:first-child");
return seen;
"""


@pytest.mark.slow
def test_html_in_chromium(delivery, program):
    page = run("validate --format html", *delivery, status=2).stdout
    assert not re.search(r"<link|<script src", page)
    seen = in_browser(page, PROBE, program)
    assert (seen["title"], seen["injected"]) == ("GeoTIFF validation report", 0)
    assert seen["paths"] == [HOSTILE.replace("\x07", "\\x07"), "cited.tif", "cut.tif", "legacy.tif"]
    assert (seen["requests"], seen["drawn"], seen["hole"]) == (0, True, False)
    assert seen["commands"][-1] == "geotag fix legacy.tif"
    assert seen["byRule"] == seen["byText"] == ["legacy.tif"]


@pytest.mark.slow
def test_the_map_takes_strays_and_holes_from_the_rules(delivery, program):
    os.unlink("tile05.tif")
    make("tile00.tif", t.matrix(t.NORTH_UP, tag=t.LEGACY) | t.geokeys(t.UTM))
    page = run("validate --delivery --format html tile*.tif stray.tif", status=None).stdout
    seen = in_browser(page, PROBE, program)
    assert (seen["strays"], seen["hole"]) == (["stray.tif"], True)
    assert {"legacy-matrix", "tile-stray", "hole"} <= {each.split()[1] for each in seen["legend"]}


VERDICT = """
const text = (id) => document.getElementById(id)?.textContent.replace(/\\s+/g, " ");
const seen = { verdict: text("verdict"), holes: text("holes"), strays: text("strays") };
seen.where = text("where");
seen.degrees = map.getBounds().getEast() - map.getBounds().getWest();
dispatchEvent(new Event("beforeprint"));
seen.printed = text("printed");
return seen;
"""


@pytest.mark.slow
def test_the_verdict_says_what_was_and_was_not_checked(program):
    tiles = Tiles(named=False).fill(4, 4)
    Path("tiles", tiles.name(1, 1)).write_bytes(b"II")
    tiles.write(3, 3, keys={3072: 25833})
    Path("spec.toml").write_text('version = 2\ntitle = "Lot <b>2"\ncrs = 25832')
    line = "validate tiles --spec spec.toml --ignore bigtiff --format html"
    seen = in_browser(run(line, status=2).stdout, VERDICT, program)
    for words in (
        "Fails 16 files: 14 valid, 1 invalid, 1 unreadable; 1 hole in the delivery.",
        f"geotag {geotag.__version__}",
        "The specification “Lot <b>2” in spec.toml",
        "left out on request: bigtiff",
        "The pixel values",
    ):
        assert words in seen["verdict"]
    assert "1 misplaced or unreadable file may fill" in seen["holes"]
    assert "missing" not in seen["holes"]
    assert "Not drawn, for lack of a place on the globe: 1 of 16 files." in seen["where"]
    # The tile in the wrong zone lies six degrees away.
    assert seen["degrees"] < 1 and tiles.name(3, 3) in seen["strays"]
    assert "1 to 3 of 3" in seen["printed"]


@pytest.mark.slow
def test_html_with_100_000_files(program):
    findings = geotag.validate(
        make("legacy.tif", t.matrix(tag=t.LEGACY) | t.geokeys(t.UTM))
    ).findings

    def report(number):
        x, y = (
            (179 + number % 316 / 100 + 180) % 360 - 180,
            number // 316 / 100 + 40 * (number == 7),
        )
        corners = ((x, y), (x + 0.01, y), (x + 0.01, y - 0.01), (x, y - 0.01))
        own = (findings[0]._replace(rule="tile-stray"),) if number == 7 else findings
        return geotag.Report("legacy.tif" if number == 99_999 else f"{number}.tif", own, corners)

    seen = in_browser(
        "".join(geotag.render_report(map(report, range(100_000)), "html")), PROBE, program
    )
    assert (len(seen["paths"]), seen["shown"]) == (100, "1 to 100 of 100,000")
    assert (seen["strays"], seen["byText"]) == (["7.tif"], ["legacy.tif"])
