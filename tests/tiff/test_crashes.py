"""Every state that an interrupted edit can leave is read by tifffile and by rasterio."""

import errno
import itertools
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import geotag
from geotag.runs import pipeline
from geotag.tiff import disk
from geotag.tiff.steps import Sync, Truncate, Write
from tests.support.layouts import LAYOUTS, cog
from tests.support.oracles import everything_else, gdal_view, geo_tags, is_cog
from tests.support.tiffs import ROTATED, make

SECTOR = 512
EDITS = {
    "values change": geotag.Adjust(translate=(3.3, -7.7), scale=1.1),
    "scale becomes matrix": geotag.Assign(geotransform=ROTATED),
    "keys grow": geotag.Assign(crs="+proj=laea +lat_0=36 +lon_0=15 +R=6371000", origin=(1, 2)),
    "many points": geotag.Assign(tiepoints=[(i, i * i, i + 0.5, -i) for i in range(40)]),
    "strip": geotag.Strip(),
}


def recorded_steps(monkeypatch, action):
    steps, commit = [], pipeline.commit
    with monkeypatch.context() as patch:
        patch.setattr(
            pipeline, "commit", lambda fd, plan: (steps.extend(plan.steps), commit(fd, plan))
        )
        action()
    return steps


def applied(data, steps):
    data = bytearray(data)
    for step in steps:
        if isinstance(step, Truncate):
            del data[step.size :]
        elif isinstance(step, Write):
            data.extend(bytes(max(0, step.offset - len(data))))
            data[step.offset : step.offset + len(step.data)] = step.data
    return bytes(data)


def after_power_loss(synced, unsynced):
    """Any subset of the changed sectors, with the file at its old length or its new one."""
    whole = applied(synced, unsynced)
    padded = synced.ljust(len(whole), b"\0")
    starts = [
        at
        for at in range(0, len(whole), SECTOR)
        if whole[at : at + SECTOR] != padded[at : min(at + SECTOR, len(whole))]
    ]
    subsets = itertools.product((False, True), repeat=len(starts))
    if len(starts) > 4:
        choose = random.Random(len(whole))
        subsets = [[choose.random() < 0.5 for _ in starts] for _ in range(16)]
    for subset in subsets:
        state = bytearray(padded)
        for at in itertools.compress(starts, subset):
            sector = whole[at : at + SECTOR]
            state[at : at + len(sector)] = sector
        yield from (bytes(state[:length]) for length in (len(synced), len(whole)))


def interrupted_states(data, steps):
    states = [applied(data, steps[:count]) for count in range(len(steps) + 1)]
    start = 0
    for index, step in enumerate(steps):
        if isinstance(step, Sync):
            states += after_power_loss(applied(data, steps[:start]), steps[start:index])
            start = index
    return list(dict.fromkeys(states))


def view(path):
    return geo_tags(path), gdal_view(path)


def check_every_state(path, action, finish, monkeypatch):
    original, old, rest = path.read_bytes(), view(path), everything_else(path)
    steps = recorded_steps(monkeypatch, action)
    edited, new, still_cog = path.read_bytes(), view(path), is_cog(path)
    assert new != old
    assert isinstance(steps[-1], Sync)
    assert applied(original, steps) == edited
    for state in interrupted_states(original, steps):
        path.write_bytes(state)
        seen = view(path)
        assert seen in (old, new)
        assert everything_else(path) == rest
        finish() if seen == old else geotag.edit(
            path,
            geotag.Adjust(scale=1) if new[0][0] else geotag.Strip(),
            page="all",
            undo_log=False,
        )
        assert view(path) == new
        assert everything_else(path) == rest
        assert path.stat().st_size <= max(len(edited), len(original)) + 1
        assert is_cog(path) >= still_cog


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_prefix_and_power_loss(layout, edit, monkeypatch):
    path = LAYOUTS[layout]("a.tif")

    def action():
        geotag.edit(path, EDITS[edit], page="all", undo_log=False)

    check_every_state(path, action, action, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"bigtiff": "yes", "mask": True}])
def test_first_georeferencing_of_a_cog(options, monkeypatch):
    path = cog(placed=False, **options)

    def action():
        geotag.set_georeference(path, bounds=(0, 0, 6, 6), crs=4326, undo_log=False)

    check_every_state(path, action, action, monkeypatch)


@pytest.mark.slow
def test_a_second_interruption_on_top_of_the_first(monkeypatch):
    path = cog()
    original, old = path.read_bytes(), view(path)

    def action():
        geotag.edit(path, EDITS["keys grow"], undo_log=False)

    steps = recorded_steps(monkeypatch, action)
    new, size = view(path), path.stat().st_size
    for count in range(1, len(steps) - 2, 2):
        path.write_bytes(first := applied(original, steps[:count]))
        for state in interrupted_states(first, recorded_steps(monkeypatch, action)):
            path.write_bytes(state)
            assert view(path) in (old, new)
            action()
            assert (view(path), is_cog(path)) == (new, True)
            assert path.stat().st_size <= size + 1


FAULTS = {
    "full disk": OSError(errno.ENOSPC, "No space left on device"),
    "I/O error": OSError(errno.EIO, "Input/output error"),
    "Ctrl-C": KeyboardInterrupt(),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("edit", ["values change", "keys grow"])
@pytest.mark.parametrize("layout", ["directory first", "COG"])
def test_a_fault_in_each_system_call(layout, edit, fault, monkeypatch):
    path = LAYOUTS[layout]("a.tif")
    original, old, rest = path.read_bytes(), view(path), everything_else(path)
    geotag.edit(path, EDITS[edit], undo_log=False)
    new = view(path)
    for failing in itertools.count():
        path.write_bytes(original)
        calls = itertools.count()

        def faulty(real, calls=calls, failing=failing):
            def call(descriptor, *arguments):
                if next(calls) != failing:
                    return real(descriptor, *arguments)
                if real.__name__ == "write":
                    real(descriptor, arguments[0][: len(arguments[0]) // 2])
                raise FAULTS[fault]

            return call

        with monkeypatch.context() as patch:
            for owner, name in ((os, "write"), (os, "ftruncate"), (disk, "sync")):
                patch.setattr(owner, name, faulty(getattr(owner, name)))
            try:
                geotag.edit(path, EDITS[edit], undo_log=False)
                break
            except (geotag.FileAccessError, KeyboardInterrupt) as error:
                message = str(error)
        assert view(path) in ([old] if "keeps its old tags" in message else [old, new])
        assert everything_else(path) == rest
    assert failing >= 2


def test_short_writes_are_completed(monkeypatch):
    path, twin, write = cog(), cog("twin.tif"), os.write
    geotag.edit(twin, EDITS["keys grow"])
    monkeypatch.setattr(os, "write", lambda descriptor, data: write(descriptor, data[:3]))
    geotag.edit(path, EDITS["keys grow"])
    assert path.read_bytes() == twin.read_bytes()


KILLED_AT_STEP = """
import itertools, os, signal, sys
from geotag.cli import main
from geotag.tiff import commit
calls, perform, fatal = itertools.count(), commit._perform, int(sys.argv.pop(1))
commit._perform = lambda *step: (
    os.kill(os.getpid(), signal.SIGKILL) if next(calls) == fatal else perform(*step)
)
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_the_real_process_is_killed_at_each_step():
    path = cog()
    original, old, seen = path.read_bytes(), view(path), set()
    for step in itertools.count():
        path.write_bytes(original)
        arguments = [str(step), "set", path, "--geotransform", *map(str, ROTATED)]
        status = subprocess.run([sys.executable, "-c", KILLED_AT_STEP, *arguments]).returncode
        assert status in (0, -signal.SIGKILL)
        seen.add(gdal_view(path)[0])
        assert all(result.ok for result in geotag.undo())
        geotag.fix(path, undo_log=False)
        assert (view(path), is_cog(path)) == (old, True)
        # TIFF values start on a word, so a file of odd length may keep one byte of padding.
        assert path.stat().st_size - len(original) in (0, len(original) % 2)
        if status == 0:
            break
    assert seen == {old[1][0], ROTATED}


def test_a_sidecar_is_never_half_written(monkeypatch):
    make()
    Path("a.tfw").write_text("old")

    def fail(descriptor):
        raise FAULTS["full disk"]

    monkeypatch.setattr(disk, "sync", fail)
    with pytest.raises(geotag.FileAccessError, match="no space"):
        geotag.export("a.tif", force=True)
    assert Path("a.tfw").read_text() == "old"
    assert sorted(os.listdir()) == ["a.tfw", "a.tif"]
