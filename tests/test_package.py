import ast
import graphlib
import inspect
import json
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import geotag
from geotag import cli
from tests.support import tiffs as t
from tests.support.commands import ROOT

LAYERS = [
    "error_wording",
    "errors",
    "arguments",
    "tiff",
    "files",
    "text",
    "keys",
    "crs",
    "model",
    "fitting",
    "sidecars",
    "access",
    "pixels",
    "rules",
    "delivery",
    "operations",
    "runs",
    "api",
    "reports",
    "place",
    "cli",
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "geotag").rglob("*.py")
}


def imported_by(module):
    """The modules of ours that it imports, inside functions too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("geotag."):
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in named)


@pytest.mark.slow
def test_imports_point_one_way():
    for module in MODULES.keys() - {"geotag", "geotag.__main__"}:
        for other in imported_by(module):
            layers = [LAYERS.index(name.split(".")[1]) for name in (other, module)]
            assert layers[0] <= layers[1], f"{module} imports {other}"


@pytest.mark.slow
def test_no_import_cycle():
    order = graphlib.TopologicalSorter({module: set(imported_by(module)) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


@pytest.mark.slow
def test_only_the_registry_finds_formats():
    """World files have functions of their own in the public API."""
    for module in MODULES:
        named = {other for other in imported_by(module) if ".formats." in other}
        assert ".formats." in module or named <= {"geotag.sidecars.formats.world"}, module


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "import geotag; ref = geotag.read('a.tif'); assert ref.transform and ref.crs.epsg == 32633",
        "from geotag.cli import geotag; "
        "geotag('set a.tif --bounds 4e5 5e6 5e5 6e6'.split(), standalone_mode=False)",
        "from geotag.cli import geotag; geotag('export a.tif'.split(), standalone_mode=False)",
    ],
)
def test_common_jobs_load_no_heavy_library(code):
    t.make("a.tif", t.scaled() | t.geokeys(t.UTM | {3076: 9001, 2054: 9102}))
    check = (
        "; import sys; "
        "print(*{'numpy', 'tifffile', 'pyproj'} & set(sys.modules), end='', file=sys.stderr)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code + check], capture_output=True, check=True).stderr
        == b""
    )


@pytest.mark.parametrize(
    ("line", "others"),
    [
        ("set a.tif --bounds 0 0 1 1", {"rules.base", "operations.adjust", "access.standalone"}),
        ("validate a.tif", {"operations.base", "runs.pipeline"}),
    ],
)
def test_a_command_does_not_load_the_code_of_others(line, others):
    t.make()
    code = (
        f"from geotag.cli import geotag; geotag({line.split()}, standalone_mode=False); "
        "import sys; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert f"geotag.cli.{line.split()[0]}" in loaded
    assert not {f"geotag.{name}" for name in others} & set(loaded)


def test_the_public_names():
    released = (ROOT / "tests/frozen/public-names.txt").read_text().split()
    assert set(released) <= set(geotag.__all__) == set(geotag._HOMES)
    for name in geotag.__all__:
        value = getattr(geotag, name)
        assert value.__name__ == name
        assert not name.endswith("Error") or issubclass(value, geotag.GeotagError)
    assert Path(geotag.__file__).with_name("py.typed").exists()


def test_what_was_released_is_still_there():
    released = json.loads((ROOT / "tests/frozen/interface.json").read_text())
    for name, flags in released["flags"].items():
        parameters = cli.geotag.get_command(None, name).params
        assert set(flags.split()) <= {flag for each in parameters for flag in each.opts}
    for name, arguments in released["arguments"].items():
        now = inspect.signature(getattr(geotag, name)).parameters
        assert set(arguments.split()) <= now.keys(), name
        by_position = [n for n, each in now.items() if each.kind == each.POSITIONAL_OR_KEYWORD]
        kept = [n for n in arguments.split() if n in by_position]
        assert by_position[: len(kept)] == kept, name
    for name, members in released["members"].items():
        assert set(members.split()) <= set(dir(getattr(geotag, name))), name
    assert set(released["rules"].split()) <= {rule.name for rule in geotag.list_rules()}


def test_public_functions_say_what_they_take_and_raise():
    for function in filter(inspect.isfunction, (getattr(geotag, n) for n in geotag.__all__)):
        assert "raises" in function.__doc__.lower(), function
        for each in inspect.signature(function).parameters.values():
            assert each.annotation not in (each.empty, "Any", typing.Any), function


@pytest.mark.slow
def test_mypy_checks_a_users_calls(monkeypatch):
    monkeypatch.setenv("MYPYPATH", str(ROOT))
    calls = ["origin=(1, 2), dry_run=True", "orgin=(1, 2)", "rotation='2'", "dry_run='yes'"]
    Path("job.py").write_text(
        "import geotag\n" + "".join(f"geotag.set_georeference('a', {call})\n" for call in calls)
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "job.py"]
    output = subprocess.run(command, capture_output=True, text=True).stdout
    found = re.findall(r"job.py:(\d): error: .*\[(.*)\]", output)
    assert found == [("3", "call-arg"), ("4", "arg-type"), ("5", "arg-type")], output
