import json
import shutil
from pathlib import Path

import pytest

from tests.support.commands import run_json


@pytest.mark.parametrize("option", ["--delivery", "--spec d/spec.toml"])
def test_the_expected_outcomes(shared, option):
    shutil.copytree(shared / "delivery", "d", copy_function=shutil.copyfile)
    expected = json.loads(Path("d/expected.json").read_text())

    def findings():
        reports = run_json(f"validate d {option}", status=int("spec" in option))
        found = [(Path(r["path"]).name, f) for r in reports for f in r["findings"]]
        assert [f["bounds"] for _, f in found if f["rule"] == "tile-gap"] == [expected["hole"]]
        return sorted((name, f["rule"]) for name, f in found if f["rule"] != "tile-gap")

    faults = expected["faults"] | {expected["duplicate"]: "tile-duplicate"}
    assert findings() == sorted(faults.items())
    results = run_json(f"fix d {option} --prefer spec", status=int("spec" in option))
    changed = {Path(r["path"]).name: r["repairs"] for r in results if r["changed"]}
    # Besides those listed, it gives one tile its missing nodata value.
    (other,) = changed.keys() - expected["mended"]
    assert "no nodata value" in changed[other][0] and len(changed) == len(expected["mended"]) + 1
    assert findings() == sorted(each for each in faults.items() if each[0] not in changed)
