"""Help, suggestions, and errors in the terms of whoever reads them."""

import importlib.metadata
import importlib.util
import sys
from pathlib import Path

import pytest

import geotag
from geotag import cli
from geotag.error_wording import in_python_terms, install_command
from tests.support.commands import refused, run
from tests.support.tiffs import make


def test_help_groups_the_commands_and_cuts_no_summary_short():
    text = run("--help").stdout
    assert text.index("\nFix geo") < text.index("\nValidate") < text.index("\nExport")
    assert "...\n" not in text.partition("\nFix geo")[2]
    assert all(f"\n  {name} " in text for name in cli.geotag.list_commands(None))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("valdiate a.tif", "geotag validate?"),
        ("check a.tif", "geotag validate?"),
        ("help", "geotag --help"),
        ("georeference a.tif", "geotag place"),
        ("reproject a.tif", "gdalwarp -t_srs"),
        ("in.tif", "geotag info in.tif"),
        ("set a.tif --crs 4326 -overwrite", "--force?"),
        ("set a.tif --crs 4326 -of GTiff", "keeps each file's format"),
        ("info -json a.tif", "--json?"),
        ("set a.tif --translate 1 2", "geotag adjust --translate"),
        ("set a.tif --extent 0 0 1 1", "--bounds LEFT BOTTOM RIGHT TOP?"),
        ("set a.tif -a_srs EPSG:4326", "--crs CRS?"),
        ("set a.tif -t_srs EPSG:4326", "gdalwarp"),
        ("set a.tif --pixel_size 1 1", "--pixel-size"),
        ("set a.tif --orign 1 1", "--origin"),
    ],
)
def test_a_wrong_word_gets_the_right_one(line, hint):
    assert hint in run(line, status=2).stderr


def test_an_error_names_flags_to_the_shell_and_arguments_to_python():
    make("a.tif", {})
    assert "--origin and --pixel-size" in refused("set a.tif --origin 1 2")
    with pytest.raises(geotag.PlacementError, match="`origin` and `pixel_size`"):
        geotag.set_georeference("a.tif", origin=(1, 2))


@pytest.mark.parametrize(
    ("command", "python"),
    [
        ("with --page N or --page all", 'with `page=N` or `page="all"`'),
        ("exists; --force replaces it", "exists; `force=True` replaces it"),
        ("give it one with geotag set --crs", "give it one with geotag.set_georeference(crs=...)"),
        ("use geotag fix --prefer north-up, or", 'use geotag.fix(prefer="north-up"), or'),
        ("the pivot: --about X,Y", "the pivot: `about=(X, Y)`"),
        ("'--odd' is no key in a--b.tif", "'--odd' is no key in a--b.tif"),
    ],
)
def test_options_become_arguments(command, python):
    assert in_python_terms(command) == python


@pytest.mark.parametrize("installer", ["pipx", "uv", "pip"])
def test_the_hint_for_an_extra_fits_the_installer_and_never_names_geotag(installer, monkeypatch):
    lines = ["geotag[codecs]; extra == 'pixels'", "cv>=4; extra == 'pixels'"]
    lines += ["ic; extra == 'codecs'", "other; extra == 'plot'", "affine"]
    monkeypatch.setattr(importlib.metadata, "requires", lambda _: lines)
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: installer == "pip" or None)
    monkeypatch.setattr(sys, "prefix", "geotag")
    monkeypatch.setattr(sys, "executable", "python")
    if installer == "pipx":
        Path("geotag").mkdir(), Path("geotag/pipx_metadata.json").touch()
    start = {"pipx": "pipx inject geotag", "uv": "uv pip install -p python"}
    assert (
        install_command("pixels") == start.get(installer, "python -m pip install") + ' "ic" "cv>=4"'
    )


def test_an_unknown_keyword_is_named():
    with pytest.raises(TypeError, match=r"'epsg'; it takes .*crs"):
        geotag.set_georeference(make(), epsg=4326)


def test_a_scale_may_be_a_fraction():
    run("adjust --scale 1/1.000047 --about 0,0", make())
    assert geotag.read("a.tif").transform.f == pytest.approx(4e6 / 1.000047, abs=1e-6)
    assert "fraction" in run("adjust a.tif --scale 1/0", status=2).stderr
