"""The README and docs/ say what the product does."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

import geotag
from geotag import cli
from scripts import generate_docs, make_sample_data
from tests.support.commands import ROOT, run, run_json
from tests.support.oracles import gdal_view

PAGES = {
    path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)


def blocks(language):
    return [
        pytest.param(code, id=f"{name}-{number}")
        for name, text in sorted(PAGES.items())
        for number, (kind, code) in enumerate(FENCE.findall(text))
        if kind == language
    ]


def table_rows(page):
    rows = (line.strip("|").split(" | ") for line in PAGES[page].splitlines() if line[:1] == "|")
    return [[cell.strip() for cell in row] for row in rows]


def commands_in_tables(page):
    cells = (cell for row in table_rows(page) for cell in row)
    return [line for cell in cells for line in re.findall(r"`(geotag [^`]+)`", cell)]


@pytest.fixture(autouse=True)
def samples(sandbox, monkeypatch):
    shutil.copytree(ROOT / "sample_data", ".", dirs_exist_ok=True)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def shell(line, folder="."):
    result = subprocess.run(line, shell=True, cwd=folder, capture_output=True, text=True)
    assert "Traceback" not in result.stderr
    return result


@pytest.mark.slow
@pytest.mark.parametrize("code", blocks("sh"))
def test_shell_examples(code):
    for line in code.splitlines():
        result = shell(line)
        assert result.returncode == line.endswith("exits 1"), (line, result.stderr)


def sessions():
    """Each block starts afresh, except in the tutorial, whose steps build on each other."""
    steps = [each.values[0] for each in blocks("console") if each.id.startswith("tutorial")]
    others = [each for each in blocks("console") if not each.id.startswith("tutorial")]
    return [pytest.param("".join(steps), id="tutorial.md"), *others]


@pytest.mark.slow
@pytest.mark.parametrize("session", sessions())
def test_sessions_print_what_the_manual_shows(session):
    """Lines that start with `$ ` are run. In their output, `...` stands for any text."""
    for step in re.split(r"^\$ ", session, flags=re.M)[1:]:
        line, _, shown = step.partition("\n")
        printed = shell(f"{line} 2>&1").stdout
        pattern = ".*".join(map(re.escape, shown.strip().split("...")))
        assert re.fullmatch(pattern, printed.strip(), re.S), f"$ {line}\n{printed}"


@pytest.mark.slow
@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code):
    subprocess.run([sys.executable, "-c", code], check=True)


def test_examples_that_cannot_run_here_at_least_parse():
    lines = [line for each in blocks("bash") for line in each.values[0].splitlines()]
    calls = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("geotag ")]
    assert calls
    for name, *arguments in calls:
        cli.geotag.get_command(click.Context(cli.geotag), name).make_context(name, arguments)


@pytest.mark.parametrize(
    "line", sorted({*commands_in_tables("wrong-place.md"), *commands_in_tables("from-gdal.md")})
)
def test_commands_in_tables(line):
    for command in line.split(" && "):
        run(command.removeprefix("geotag "))


def as_gdal_reads(path):
    geotransform, crs, points = gdal_view(path, sidecars=True)
    return points or geotransform, crs.to_epsg() if crs else None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (row[0].strip("`"), row[1].strip("`"))
        for row in table_rows("from-gdal.md")
        if re.fullmatch(r"`(gdal_edit\.py|rio|listgeo) [^`]+\.tif[^`]*`", row[0])
    ],
)
def test_each_geotag_command_does_what_its_counterpart_does(theirs, ours, program):
    peer = program(theirs.split()[0])
    if peer.endswith(".py"):
        theirs = theirs.replace("gdal_edit.py", f"/usr/bin/python3 {peer}")
    for folder, line in (("theirs", theirs), ("ours", ours)):
        shutil.copytree(ROOT / "sample_data", folder)
        assert shell(line, folder).returncode == 0
    name = "bare.tif" if "bare.tif" in theirs else "clean.tif"
    assert as_gdal_reads(f"ours/{name}") == as_gdal_reads(f"theirs/{name}") != as_gdal_reads(name)


@pytest.mark.parametrize(
    "line",
    [
        "info clean.tif",
        "validate clean.tif",
        "identify clean.tif",
        "export clean.tif",
        "diff clean.tif clean.tif",
        "locate clean.tif --pixel 1 2",
        "fit bare.tif --points points.csv",
        "rectify rotated.tif new.tif",
        "fix legacy_16.tif",
    ],
)
def test_the_json_fields_are_those_listed(line):
    label = "edits, `undo`" if line.startswith("fix") else f"`{line.split()[0]}`"
    (listed,) = (row[1] for row in table_rows("conventions.md") if row[0] == label)
    assert run_json(line)[0].keys() == set(re.findall(r"\w+", listed))


def test_every_public_name_is_in_the_python_reference():
    assert not set(geotag.__all__) - set(re.findall(r"\w+", PAGES["python.md"]))


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        if "://" in target:
            continue
        text = (folder / (target or page)).read_text("utf-8", "replace")
        headings = re.findall(r"^#+ (.*)", FENCE.sub("", text), re.M)
        slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
        assert not anchor or anchor in slugs, (target, anchor)


def test_generated_pages_are_current():
    for path, text in generate_docs.pages().items():
        assert path.read_text("utf-8") == text, "run python scripts/generate_docs.py"


def test_the_samples_are_what_their_script_writes():
    make_sample_data.main(Path("fresh"))
    names = sorted(os.listdir("fresh"))
    assert names == sorted(os.listdir(ROOT / "sample_data"))
    for name in names:
        if name.endswith(".tif"):  # tifffile may lay the same tags out in another way
            assert geotag.read(name) == geotag.read(f"fresh/{name}")
        elif name.endswith(".jpg"):  # and another libjpeg may compress in another way
            assert geotag.info(name).ref == geotag.info(f"fresh/{name}").ref
        else:
            assert Path(name).read_bytes() == Path("fresh", name).read_bytes()
