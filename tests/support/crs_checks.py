"""Compares two CRSs by what they do, with none of geotag's code."""

import math

import pytest
from pyproj import Transformer


def flat(crs):
    crs = crs.source_crs if crs.is_bound else crs
    return flat(crs.sub_crs_list[0]) if crs.is_compound else crs.to_2d()


def degrees(crs, points):
    base, meridian = crs.geodetic_crs, crs.prime_meridian
    unit = math.degrees(base.axis_info[0].unit_conversion_factor)
    offset = math.degrees(meridian.longitude * meridian.unit_conversion_factor)
    convert = Transformer.from_crs(crs, base, always_xy=True).transform
    return [
        value for x, y in (convert(*p) for p in points) for value in (x * unit + offset, y * unit)
    ]


def assert_equivalent(ours, theirs, points, label):
    """The same ellipsoid, and the same place for the same coordinates."""
    ours, theirs = flat(ours), flat(theirs)
    assert (ours.is_projected, ours.is_geocentric) == (theirs.is_projected, theirs.is_geocentric), (
        label
    )
    axes = [
        (crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre) for crs in (ours, theirs)
    ]
    assert axes[0] == pytest.approx(axes[1], abs=1e-3), label
    if not ours.equals(theirs):
        points = points or [(0, 0), (1000, 1000)]
        assert degrees(ours, points) == pytest.approx(degrees(theirs, points), abs=1e-7), label
