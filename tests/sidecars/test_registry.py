import importlib
import json
from pathlib import Path

import pytest

import geotag
from geotag.cli import export
from geotag.sidecars import formats, registry
from tests.support import tiffs as t
from tests.support.commands import run, run_json
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

PIN = """
import json, affine, geotag
from geotag.sidecars.format import Aspect, Content, Format

class Pin(Format):
    name, suffixes, holds, companion = "pin", (".pin",), Aspect.PLACEMENT, True

    def read(self, data, host):
        transform = affine.Affine.from_gdal(*json.loads(data))
        return Content(geotag.Georeference().with_transform(transform))

    def write(self, page, image, notes):
        return json.dumps(page.ref.geotransform).encode()

FORMAT = Pin()
"""


@pytest.fixture(autouse=True)
def pin(tmp_path_factory, monkeypatch):
    """One module more in the package of formats: GDAL's six numbers on a line."""
    folder = tmp_path_factory.mktemp("formats")
    (folder / "pin.py").write_text(PIN)
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(folder)])
    registry.formats.cache_clear()
    importlib.reload(export)
    yield
    monkeypatch.undo()
    registry.formats.cache_clear()
    importlib.reload(export)


def test_a_format_registered_once_reaches_every_command():
    run("export --format pin", make())
    assert json.loads(Path("a.pin").read_text()) == list(t.NORTH_UP)
    (listed,) = run_json("info a.tif")[0]["sidecars"]
    assert (listed["format"], listed["agrees"]) == ("pin", True)
    assert run_json("info a.pin")[0]["source"] == "pin"
    run("diff a.tif a.pin")
    assert "a.pin is now out of date" in run("adjust a.tif --translate 5 0").stderr
    run("diff a.tif a.pin", status=1)
    assert [each.rule for each in geotag.validate("a.tif").findings] == ["sidecar-disagrees"]
    run("import a.tif")
    assert gdal_view("a.tif")[0] == t.NORTH_UP
    run("adjust a.tif --translate 7 0 --sidecars update")
    assert json.loads(Path("a.pin").read_text())[0] == 500007
