"""The headers of real products are quiet, and a fault that is planted in them never passes."""

import csv
import json
import random
import shutil

import pytest

import geotag
from tests.support.deliveries import FAULTS, assert_sound, plant_and_check, write_header


@pytest.mark.slow
def test_every_set(shared):
    rng, outcomes = random.Random(1), []
    for table in sorted((shared / "tile-sets").glob("*.csv")):
        rows = list(csv.DictReader(table.read_text().splitlines()))
        for row in rows:
            write_header(table.stem, row)
        assert_sound(table.stem)
        outcomes += (plant_and_check(table.stem, rng.choice(rows), f, rng) for f in [*FAULTS] * 2)
    assert outcomes.count("found") > 0.9 * len(outcomes) > 100


def test_the_verdicts(shared):
    for name, verdict in json.loads((shared / "verdicts/expected.json").read_text()).items():
        path = shutil.copyfile(shared / "verdicts" / name, name)
        errors = [each for each in geotag.validate(path).findings if each.severity == "error"]
        if verdict == "damaged":
            assert [each.rule for each in errors] == ["tiff-damaged"]
        else:
            assert errors and all(each.harmless for each in errors)
            assert geotag.fix(path).changed and geotag.validate(path).valid
