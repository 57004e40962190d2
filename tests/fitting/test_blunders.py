"""A point is blamed alone only where the evidence singles it out."""

import numpy as np
import pytest

import geotag

CORNERS_AND_CENTRE = np.array([(100, 100), (1100, 100), (1100, 800), (100, 800), (600, 450)], float)


def sheet(seed, wrong, pixel=(20, 20), pixels=CORNERS_AND_CENTRE):
    rng = np.random.default_rng(seed)
    places = pixels * pixel * (1, -1) + (6e5, 5e6)
    places[wrong] += rng.choice([-1, 1], 2) * rng.uniform(2000, 12000, 2)
    return np.hstack([pixels + rng.normal(0, 0.7, pixels.shape), places])


@pytest.mark.parametrize("wrong", range(5))
def test_square_pixels_tell_opposite_corners_apart(wrong):
    for seed in range(10):
        found = geotag.assess(sheet(seed, wrong))
        assert found.blunder == wrong + 1
        assert ("pixels are square" in found.warnings[-1]) == (wrong < 4)


@pytest.mark.parametrize("wrong", [0, 2])
def test_with_oblong_pixels_both_corners_are_named(wrong):
    for seed in range(10):
        found = geotag.assess(sheet(seed, wrong, pixel=(20, 30)))
        assert (found.blunder, found.suspects) == (None, (1, 3))
        assert "point 1 or 3 is a likely blunder" in found.warnings[-1]


def test_a_point_that_no_other_checks_is_named():
    assert "no other point checks point 2" in geotag.assess(sheet(0, 2)[1:]).warnings[-1]


def test_among_scattered_points_the_wrong_one_is_seldom_missed_and_never_another():
    named = []
    for seed in range(100):
        pixels = np.random.default_rng([seed, 1]).uniform(0, 1000, (6, 2))
        named.append(geotag.assess(sheet(seed, 0, pixels=pixels)).blunder)
    assert set(named) <= {1, None}
    assert named.count(1) >= 95
