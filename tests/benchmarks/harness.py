"""Times whole processes, geotag and its peer in turn."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import geotag

GEOTAG = [str(Path(sys.executable).with_name("geotag"))]

# A child forked from this process would start with this process's memory on its account.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(process.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def cost(command, statuses=(0, 1)):
    os.sync()
    output = subprocess.run(
        [sys.executable, "-c", _MEASURE, *map(str, command)], capture_output=True, check=True
    )
    seconds, megabytes, status = map(float, output.stdout.split())
    assert status in statuses, f"{command} exited with {status}"
    return Cost(seconds, megabytes)


def python(code, *arguments):
    return [sys.executable, "-c", code, *arguments]


def compare(label, ours, theirs, repeats, *, warm_up=True):
    """Each is a command, or makes one from the round's number. A warm-up is not counted."""
    rounds = [
        [cost(side(n) if callable(side) else side) for side in (ours, theirs)]
        for n in range(repeats + warm_up)
    ]
    ours, theirs = (
        statistics.median(each.seconds for each in side)
        for side in zip(*rounds[-repeats:], strict=True)
    )
    peak = max(each.megabytes for each, _ in rounds)
    print(
        f"{label}: {ours:.3f} s against {theirs:.3f} s, {theirs / ours:.2f}x; peak {peak:.0f} MB",
        flush=True,
    )


def run_parts(*parts):
    """Those named on the command line, or all, each in a scratch folder of its own."""
    # pip compiles what it installs, the peers included; an editable install is left uncompiled.
    compileall.compile_dir(Path(geotag.__file__).parent, quiet=1)
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            os.environ["XDG_STATE_HOME"] = scratch
            by_name[name]()
