"""Every rule and every checkable requirement has a file that breaks it, and one that does not."""

import os
import struct
from pathlib import Path

import pytest

import geotag
from geotag.rules import delivery
from geotag.rules.requirements import ALL_REQUIREMENTS, UNCHECKABLE
from tests.support import tiffs as t
from tests.support.commands import run, run_json
from tests.support.layouts import cog
from tests.support.oracles import everything_else, gdal_view
from tests.support.tiffs import (
    ASCII,
    DEGREES,
    DOUBLES,
    FLOAT,
    KEYS,
    LONG,
    SHORT,
    TEXT,
    UTM,
    doubles,
    geokeys,
    make,
    scaled,
)

ENTRIES = [1024, 0, 1, 1, 1025, 0, 1, 1, 3072, 0, 1, 32633]


def keys(values, minor=1):
    return scaled() | geokeys(values, minor)


def directory(*shorts, text=None):
    return scaled() | {KEYS: (SHORT, shorts)} | ({TEXT: (ASCII, text)} if text else {})


def extra(*entry, **more):
    return directory(1, 1, 0, 4, *ENTRIES, *entry, **more)


def placed(tags):
    return tags | geokeys(UTM)


def lonlat(x, y, step=0.1, values=DEGREES):
    return scaled(x, y, step, step) | geokeys(values)


# For each coded key: its class, and keys with which it is in use.
CODED = {3072: 12, 2048: 13, 4096: 14, 2054: 16, 2050: 18, 2051: 19, 2056: 21, 4098: 25, 3074: 26}
DOUBLE_KEYS = {
    3077: 17,
    2061: 20,
    2057: 22,
    2058: 23,
    2059: 24,
    3080: 28,
    3094: 29,
    3082: 30,
    3092: 31,
}
BREACHES = {
    "1.1": t.clean() | {279: (LONG, [9999])},
    "1.2": scaled(),
    "1.5": list(reversed(t.clean().items())),
    "1.6": directory(1, 1, 0, 3, *ENTRIES[8:], *ENTRIES[:8]),
    "2.2": scaled() | {KEYS: (LONG, [1, 1, 0, 3, *ENTRIES])},
    "2.3": directory(1, 1, 0),
    "2.5": directory(2, 1, 0, 3, *ENTRIES),
    "2.7": directory(1, 0, 0, 3, *ENTRIES),
    "2.9": directory(1, 1, 2, 3, *ENTRIES),
    "2.11": directory(1, 1, 0, 2, *ENTRIES),
    "2.12": directory(1, 1, 0, 3, *ENTRIES, 3076, 0),
    "2.14": extra(3073, 270, 1, 0),
    "2.15": extra(3076, 0, 2, 9001),
    "2.16": extra(3082, DOUBLES, 1, 5),
    "4.1": extra(40000, 0, 2, 7),
    "4.2": extra(40000, KEYS, 2, 4),
    "5.2": extra(40000, DOUBLES, 1, 0) | {DOUBLES: (FLOAT, [1.5])},
    "6.2": extra(3073, TEXT, 4, 0),
    "6.3": extra(3073, TEXT, 3, 0, text=b"abc\0"),
    "6.4": extra(3073, TEXT, 4, 2, text=b"x\0abc|\0"),
    "6.5": keys(UTM | {3073: "caf\xe9"}),
    "7.2": keys(UTM | {1025: 1.0}),
    "7.4": keys(UTM | {1025: 3}),
    "8.1": keys({3072: 32633}),
    "8.3": keys(UTM | {1024: 1.0}),
    "8.5": keys(UTM | {1024: 4}),
    "8.7": keys({1024: 1}),
    "8.8": keys({1024: 2}),
    "8.9": keys({1024: 3}),
    "8.10": keys({1024: 32767}),
    "9.2": t.clean() | {t.TIEPOINT: (FLOAT, [0, 0, 0, 500000, 4000000, 0])},
    "9.3": t.clean() | {t.TIEPOINT: doubles(0, 0, 0, 500000, 4000000, 0, 1)},
    "10.2": t.clean() | {t.SCALE: (t.RATIONAL, [20, 2, 20, 1, 0, 1])},
    "10.3": t.clean() | {t.SCALE: doubles(10, 20)},
    "10.5": placed(scaled(sy=-20)),
    "11.2": placed({t.MATRIX: (FLOAT, t.matrix()[t.MATRIX][1])}),
    "11.3": placed({t.MATRIX: doubles(*range(12))}),
    "15.2": keys(UTM | {1026: 5}),
    **{f"{group}.2": keys(UTM | {key: 4326.5}) for key, group in (CODED | {3075: 27}).items()},
    **{f"{group}.3": keys(UTM | {key: 500}) for key, group in CODED.items()},
    **{
        f"{group}.4": keys(UTM | {key: 4326 if key == 3072 else 32633})
        for key, group in CODED.items()
    },
    **{f"{group}.5": keys(UTM | {key: 32767}) for key, group in (CODED | {3075: 27}).items()},
    "16.5": keys(UTM | {3076: 9102}),
    **{f"16.{n}": keys(UTM | {key: 32767}) for n, key in enumerate((2054, 2052, 3076, 4099), 6)},
    "27.4": keys(UTM | {3075: 99}),
    **{f"{group}.2": keys(UTM | {key: 1}) for key, group in DOUBLE_KEYS.items()},
}
# One value breaks both of these, and gets one finding.
TWINS = {"7.3": "7.4", "8.4": "8.5", "10.4": "10.5", "27.3": "27.4"}

FIRES = {
    "tiff-damaged": BREACHES["1.1"],
    "tag-order": BREACHES["1.5"],
    "placement-missing": geokeys(UTM),
    "placement-type": BREACHES["10.2"],
    "placement-count": BREACHES["11.3"],
    "transform-conflict": placed(scaled() | t.matrix()),
    "transform-degenerate": placed(t.matrix((0, 1, 2, 0, 2, 4))),
    "matrix-last-row": placed(t.matrix(last_row=(0, 0, 0, 0))),
    "legacy-matrix": placed(t.matrix(tag=t.LEGACY)),
    "intergraph-matrix": t.clean() | {t.LEGACY: doubles(*range(17))},
    "scale-y-negative": BREACHES["10.5"],
    "tiepoints-disagree": t.clean()
    | t.tiepoints([(0, 0, 500000, 4000000), (8, 6, 500180, 3999880)]),
    "control-points-only": placed(t.tiepoints([(0, 0, 500000, 4000000)])),
    "too-many-tiepoints": t.clean() | t.tiepoints([(0, 0, 500000, 4000000)] * 10_923),
    "rpc-only": {50844: doubles(*range(1, 93))},
    "keys-missing": BREACHES["1.2"],
    "key-tag-type": BREACHES["2.2"],
    "key-header": BREACHES["2.9"],
    "key-count": BREACHES["2.11"],
    "key-order": BREACHES["1.6"],
    "key-location": BREACHES["2.16"],
    "key-text": BREACHES["6.3"],
    "key-type": BREACHES["7.2"],
    "key-reserved": BREACHES["7.4"],
    "key-code": lonlat(-100, 40, values={1024: 1, 3072: 4269}),
    "model-type": BREACHES["8.1"],
    "user-defined-incomplete": BREACHES["16.8"],
    "method-extension": keys({1024: 1, 2048: 4326, 3072: 32767, 3075: 28, 3078: 30.0}, 0),
    "crs-undefined": keys({1024: 0}),
    "crs-override": keys(UTM | {3076: 9002}),
    "crs-unknown": keys({1024: 1, 3072: 13999}),
    "parameter-conflict": keys(
        {1024: 1, 2048: 4326, 3072: 32767, 3075: 10, 3080: 9.0, 3088: 8.0}, 0
    ),
    "readers-disagree": keys(UTM | {1024: 0}),
    "modis-ellipsoid": scaled(0, 5e6, 463.312716528, 463.312716528)
    | geokeys({1024: 1, 2048: 4326, 3072: 32767, 3075: 24, 3088: 0.0}),
    "crs-deprecated": keys({1024: 1, 3072: 3785}),
    "outside-crs-area": lonlat(15, 48, 0.001, UTM),
    "longitude-range": lonlat(230, 40),
    "south-up": placed(t.matrix((500000, 10, 0, 4000000, 0, 10))),
}


def beside(name, text):
    Path(name).write_text(text)
    return make()


def png_with_a_prj():
    Path("a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + struct.pack(">I4s2I", 13, b"IHDR", 8, 6))
    Path("a.pgw").write_text("10\n0\n0\n-10\n500005\n3999995\n")
    Path("a.prj").write_text("EPSG:32633")
    return Path("a.png")


def too_many_to_read():
    path = make("a.tif", t.clean() | {t.TIEPOINT: (t.DOUBLE, 6 * 400_000, 4096)})
    os.truncate(path, 4096 + 48 * 400_000)
    return path


def with_tail():
    path = make()
    path.write_bytes(path.read_bytes().ljust(499, b"\0"))
    return path


def marked_broken():
    path = cog()
    path.write_bytes(path.read_bytes().replace(b"EDITION=NO\n ", b"EDITION=YES\n"))
    return path


BUILDERS = {name: lambda tags=tags: make("a.tif", tags) for name, tags in FIRES.items()} | {
    "centres-as-corners": lambda: make("a.tif", lonlat(-180, 90, 1), size=(360, 181)),
    "bigtiff": lambda: make(big=True),
    "tag-too-large": too_many_to_read,
    "cog-layout": marked_broken,
    "interrupted-edit": with_tail,
    "overview-disagrees": lambda: make("a.tif", t.clean(), t.overview(scaled(x=0, sx=20, sy=40))),
    "sidecar-overrides": lambda: beside(
        "a.tif.aux.xml", "<PAMDataset><SRS>EPSG:32632</SRS></PAMDataset>"
    ),
    "sidecar-disagrees": lambda: beside("a.tfw", "1\n0\n0\n-1\n5\n5\n"),
    "sidecar-ignored": png_with_a_prj,
    "sidecar-unreadable": lambda: beside("a.prj", "nonsense"),
}
SOUND = {
    "1.0": t.clean(),
    "1.1": keys(UTM | {1026: "cited", 3076: 9001, 4096: 5773, 40000: 1.5}),
    "1.0 without citations": keys({1024: 1, 2048: 4326, 3072: 32767, 3074: 16033}, 0),
    "1.0 vertical code": keys(UTM | {4096: 5030}, 0),
    "matrix": placed(t.matrix()),
    "mirrored": placed(scaled(sx=-10)),
    "tiepoints that agree": t.clean()
    | t.tiepoints([(0, 0, 500000, 4000000), (8, 6, 500080, 3999880)]),
    "UTM past its zone": placed(scaled(x=1_100_000)),
    "UTM south in a north zone": placed(scaled(y=-3_000_000)),
    "polar grid": scaled(-3_950_000, 4_350_000, 987_500, 1_383_333)
    | geokeys({1024: 1, 3072: 3031}),
    "global grid with a margin": scaled(-180 - 180 / 7, 108, 360 / 7, 36) | geokeys(DEGREES),
    "across the antimeridian": lonlat(179.5, -17),
    "web mercator at the origin": scaled(0, 60, 10, 10) | geokeys({1024: 1, 3072: 3857}),
}


def test_the_table_of_requirements_is_complete():
    unchecked = [number for numbers in UNCHECKABLE.values() for number in numbers]
    covered = {number for rule in geotag.list_rules() for number in rule.requirements}
    assert len(ALL_REQUIREMENTS) == 150
    assert sorted([*covered, *unchecked]) == sorted(ALL_REQUIREMENTS)
    assert covered == BREACHES.keys() | TWINS.keys()
    assert BUILDERS.keys() == {
        rule.name for rule in geotag.list_rules() if rule not in delivery.RULES
    }


@pytest.mark.parametrize("requirement", BREACHES)
def test_each_requirement_has_a_failing_file(requirement):
    findings = geotag.validate(make("a.tif", BREACHES[requirement])).findings
    assert requirement in [finding.requirement for finding in findings]


@pytest.mark.slow
@pytest.mark.parametrize("rule", BUILDERS)
def test_each_rule_fires_alone(rule):
    path = BUILDERS[rule]()
    assert [finding.rule for finding in geotag.validate(path).findings] == [rule]
    assert geotag.validate(path, ignore=[rule]).findings == ()


@pytest.mark.parametrize("case", SOUND)
def test_no_rule_fires_on_a_sound_file(case):
    assert geotag.validate(make("a.tif", SOUND[case])).findings == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [*BREACHES, *sorted(BUILDERS.keys() - {"sidecar-ignored", "tag-too-large"})]
)
def test_fix_leaves_no_safe_finding_keeps_the_meaning_and_settles(case):
    path = BUILDERS[case]() if case in BUILDERS else make("a.tif", BREACHES[case])
    before, rest = geotag.read(path), everything_else(path)
    had_safe = any(finding.fix == "safe" for finding in geotag.validate(path).findings)
    assert geotag.fix(path).changed == had_safe
    assert all(finding.fix != "safe" for finding in geotag.validate(path).findings)
    after, mended = geotag.read(path), path.read_bytes()
    assert (after.transform, after.crs and after.crs.epsg) == (
        before.transform,
        before.crs and before.crs.epsg,
    )
    assert everything_else(path) == rest
    geotag.fix(path)
    assert path.read_bytes() == mended


@pytest.mark.parametrize(
    ("rule", "choice", "geotransform"),
    [
        ("transform-conflict", "tiepoint", t.NORTH_UP),
        ("transform-conflict", "matrix", t.ROTATED),
        ("scale-y-negative", "north-up", t.NORTH_UP),
        ("scale-y-negative", "south-up", (500000, 10, 0, 4000000, 0, 20)),
        ("overview-disagrees", "image", t.NORTH_UP),
        ("sidecar-disagrees", "tags", t.NORTH_UP),
        ("sidecar-disagrees", "sidecar", (4.5, 1, 0, 5.5, 0, -1)),
        ("sidecar-overrides", "tags", t.NORTH_UP),
        ("sidecar-overrides", "sidecar", t.NORTH_UP),
    ],
)
def test_a_choice_waits_for_prefer(rule, choice, geotransform):
    path = BUILDERS[rule]()
    original = path.read_bytes()
    assert choice in run("fix", path, status=1).stdout
    assert path.read_bytes() == original
    run("fix --prefer", choice, path)
    run("validate --strict --ignore outside-crs-area", path)
    assert gdal_view(path, sidecars=True)[0] == geotransform


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        (FIRES["outside-crs-area"], "look like degrees"),
        (lonlat(35, 139), "swapped"),
        (placed(scaled(4_000_000, 500_000)), "swapped"),
        (FIRES["longitude-range"], "adjust --translate -360 0"),
        (FIRES["crs-deprecated"], "EPSG:3857"),
        (scaled(6.56e6, 1.97e6) | geokeys({1024: 1, 3072: 26942, 3076: 9003}), "EPSG:2226"),
    ],
)
def test_the_printed_command_mends_the_file(tags, words):
    (finding,) = geotag.validate(make("my file's.tif", tags)).findings
    assert words in finding.message
    run(finding.command.removeprefix("geotag "))
    assert geotag.validate("my file's.tif").findings == ()


def test_metres_labelled_as_degrees_and_a_place_far_outside():
    assert (
        "look like metres"
        in geotag.validate(make("a.tif", scaled() | geokeys(DEGREES))).findings[0].message
    )
    assert (
        "outside the area"
        in geotag.validate(make("a.tif", lonlat(20, 10, values=DEGREES | {2048: 4283})))
        .findings[0]
        .message
    )


def test_a_crs_is_never_invented():
    assert "set --crs" in run("fix", make("a.tif", scaled()), status=1).stdout


def test_findings_name_their_page_and_fix_wants_one_chosen():
    path = make("a.tif", BREACHES["2.9"], {}, BREACHES["8.1"])
    findings = run_json("validate", path, status=1)[0]["findings"]
    assert [(each["page"], each["command"]) for each in findings] == [
        (n, f"geotag fix --page {n} a.tif") for n in (0, 2)
    ]
    assert "--page" in run("fix", path, status=2).stderr
    run("fix --page all", path, status=1)
    run("fix", path)


def test_strict_ignore_and_the_count_by_rule():
    for name in "ab":
        make(f"{name}.tif", FIRES["longitude-range"])
    assert run("validate .").stdout.splitlines()[-1].split() == ["2", "warning", "longitude-range"]
    run("validate --strict .", status=1)
    run("validate --strict --ignore longitude-range .")
    assert "no rule 'typo'" in run("validate --ignore typo .", status=2).stderr


def test_the_rules_command():
    assert len(run("rules").stdout.splitlines()) == len(BUILDERS) + len(delivery.RULES)
    assert "libgeotiff the matrix" in run("rules transform-conflict").stdout
    assert "key-order" in run("rules 1.6").stdout
    assert "bind software" in run("rules 1.3").stdout


def test_a_harmless_fault_beside_a_graver_one_is_not_blamed_for_lost_keys():
    entries = [1, 1, 2, 3, 1024, 0, 1, 1, 3072, 0, 1, 32632, 3072, 0, 1, 32633]
    path = t.make("a.tif", t.scaled() | {t.KEYS: (t.SHORT, entries)})
    header = next(f for f in geotag.validate(path).findings if f.rule == "key-header")
    assert gdal_view(path)[1].to_epsg() == 32633
    assert "read past this" in header.message and not header.harmless
