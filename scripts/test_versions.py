"""Runs a quick selection of the tests on the newest and on the lowest versions that we support.

    python3 scripts/test_versions.py [newest] [lowest] [-- arguments for pytest]

`newest` is the newest Python with the newest dependencies. `lowest` is the oldest Python that
pyproject.toml allows, with each dependency at its lower bound. Both are built with uv in a
temporary folder. The Pythons come from conda-forge if micromamba is installed, and else from uv.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = "s3,place,plot,xlsx"
TEST_TOOLS = [
    "pytest",
    "pytest-xdist",
    "hypothesis",
    "rasterio>=1.4.3",
    "rio-cogeo",
    "shapely",
    "pystac",
]
# The tests whose results depend most on other libraries.
SELECTION = [
    *("-k", "(not slow or test_source_pixels or test_registry) and not s3_with"),
    *("tests/access", "tests/crs", "tests/fitting", "tests/model", "tests/operations"),
    *("tests/pixels/test_source_pixels.py", "tests/pixels/test_reorder.py"),
    *("tests/cli", "tests/rules/test_rules.py", "tests/sidecars/test_formats.py"),
]


def run(*command: object) -> None:
    subprocess.run([str(part) for part in command], cwd=ROOT, check=True)


def program(folder: Path, name: str) -> Path:
    return folder / ("Scripts" if os.name == "nt" else "bin") / name


def find_python(uv: Path, version: str, folder: Path) -> object:
    """Return what names this Python to uv. An empty `version` asks for the newest."""
    if version == "{}.{}".format(*sys.version_info):
        return sys.executable
    if not shutil.which("micromamba"):
        run(uv, "python", "install", *[version] * bool(version))
        return version or "3"
    wanted = f"python={version}" if version else "python"
    run("micromamba", "create", "--quiet", "--yes", "-p", folder, "-c", "conda-forge", wanted)
    return folder


def passes(which: str, uv: Path, scratch: Path, arguments: list[str]) -> bool:
    oldest = re.findall(r"\d+\.\d+", PROJECT["requires-python"])[0]
    base = find_python(uv, oldest if which == "lowest" else "", scratch / f"{which}-python")
    run(uv, "venv", "--quiet", "--python", base, scratch / which)
    python = program(scratch / which, "python")
    install = [uv, "pip", "install", "--quiet", "--compile-bytecode", "--python", python]
    resolution = "lowest-direct" if which == "lowest" else "highest"
    run(*install, "--resolution", resolution, "--editable", f".[{EXTRAS}]")
    # The tools must fit around what is installed, and not upgrade it.
    frozen = subprocess.check_output([uv, "pip", "freeze", "-q", "--python", python], text=True)
    pins = [line for line in frozen.splitlines() if "==" in line]
    run(*install, *pins, *TEST_TOOLS)
    print(f"The {which} versions:", " ".join(pins), flush=True)
    run(python, "--version")
    pytest = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    everything = ["-n", "auto", "--maxprocesses", "8", *SELECTION]
    return not subprocess.call([*pytest, *(arguments or everything)], cwd=ROOT)


def main(words: list[str]) -> None:
    split = words.index("--") if "--" in words else len(words)
    chosen, arguments = words[:split] or ["newest", "lowest"], words[split + 1 :]
    if not {"newest", "lowest"}.issuperset(chosen):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        venv.create(scratch / "uv", with_pip=True)
        run(program(scratch / "uv", "python"), "-m", "pip", "install", "--quiet", "uv")
        uv = program(scratch / "uv", "uv")
        failed = [which for which in chosen if not passes(which, uv, scratch, arguments)]
    if failed:
        sys.exit(f"The tests failed on the {' and the '.join(failed)} versions")


if __name__ == "__main__":
    main(sys.argv[1:])
