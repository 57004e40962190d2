"""Sets up a virtual environment and runs the demo, the tests, the linters or mkdocs in it.

    python3 scripts/run.py demo|quick|test|lint|docs [arguments for pytest or mkdocs]

The environment is .venv in the checkout, or the folder that GEOTAG_VENV names.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = Path(os.environ.get("GEOTAG_VENV") or ROOT / ".venv").resolve()
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Each step, and the exit status that it should give.
DEMO = (
    ("validate .", 1),
    ("import bare.tif", 0),
    ("fix . --prefer tiepoint", 0),
    ("validate .", 0),
    ("export .", 0),
)


def run(*arguments: str) -> None:
    if status := subprocess.call([PYTHON, "-m", *arguments], cwd=ROOT):
        sys.exit(status)


def install(extras: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("geotag needs Python 3.11 or later")
    if not any(PYTHON.parent.glob("pip*")):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    print(f"Installing geotag into {VENV}", flush=True)
    run("pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".{extras}")


def demo() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(ROOT / "sample_data", Path(scratch, "sample_data"))
        print("Working on a temporary copy of sample_data")
        for line, expected in DEMO:
            print(f"\n$ geotag {line}", flush=True)
            command = [str(PYTHON), "-m", "geotag", *line.split()]
            environment = os.environ | {"XDG_STATE_HOME": scratch}
            if subprocess.call(command, cwd=folder, env=environment) != expected:
                sys.exit(f"geotag {line} did not exit with {expected}")


def main(task: str = "", *arguments: str) -> None:
    if task == "demo":
        install("")
        demo()
    elif task in ("test", "quick"):
        install("[test]")
        chosen = ("-m", "not slow") if task == "quick" else ()
        run("pytest", "-q", "-rfEs", "-n", "auto", "--maxprocesses", "8", *chosen, *arguments)
    elif task == "docs":
        install("[docs]")
        run("mkdocs", "build", "--strict", *arguments)
    elif task == "lint":
        install("[test,lint]")
        run("ruff", "check", ".")
        run("ruff", "format", "--check", ".")
        run("mypy", "--strict", "geotag")
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
