"""How many real images `align --anywhere` places, against plain SIFT with RANSAC.

    python -m tests.benchmarks.align PAIRS.csv [SEED [ROUNDS]]

Each row of the table is a pair of georeferenced images of the same ground, with the columns
`site`, `image`, `image_bands`, `reference` and `reference_bands`. Paths start at the table's
folder, and bands are numbers with spaces between them. A part of each image is cut out, turned and
scaled at random, and saved without tags. It is sought in its own reference, and in that of another
site. Errors are at the worst corner, in pixels of the coarser image, and include whatever the two
publishers' own georeferencing differs by.
"""

import csv
import math
import sys
import tempfile
import time
import warnings
from collections import Counter
from contextlib import chdir
from pathlib import Path

import cv2
import numpy as np
import rasterio
from affine import Affine
from rasterio.warp import transform as convert

import geotag

MOST_ERROR, LEAST_INLIERS = 2, 10


def read(path, bands):
    with rasterio.open(path) as dataset:
        values = dataset.read([int(band) for band in bands.split()], masked=True)
        return values.astype("float32").mean(axis=0).filled(np.nan), dataset.transform, dataset.crs


def save(name, values, **place):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1}
    with rasterio.open(name, "w", dtype="float32", **shape, **place) as dataset:
        dataset.write(values.astype("float32"), 1)


def in_reference(points, image, reference):
    """From the image's pixels to the reference's, by their own georeferencing."""
    xs, ys = image[1] * tuple(np.transpose(points))
    if image[2] and reference[2] and image[2] != reference[2]:
        xs, ys = map(np.array, convert(image[2], reference[2], xs, ys))
    return np.transpose(~reference[1] * (xs, ys))


def cut(image, reference, rng):
    """Returns a turned and scaled part of the image, and its corners in the reference's pixels."""
    height, width = image[0].shape
    probes = rng.uniform(0, 1, (2000, 2)) * (width, height)
    there = in_reference(probes, image, reference)
    shared = probes[((there > 0) & (there < reference[0].shape[::-1])).all(axis=1)]
    low, high = shared.min(axis=0), shared.max(axis=0)
    sides = rng.uniform(0.55, 0.8, 2) * min(high - low)
    middle = rng.uniform(low + max(sides) / 2, high - max(sides) / 2)
    ratio = math.dist(*in_reference([middle, middle + (1, 0)], image, reference))  # noqa: RUF005
    # From a quarter to four times the reference's pixel, with 120 to 1,500 pixels to a side.
    limits = max(0.25 / ratio, max(sides) / 1500), min(4 / ratio, min(sides) / 120)
    scale = math.exp(rng.uniform(*np.log(sorted(limits))))
    size = np.round(sides / scale).astype(int)
    to_source = Affine.translation(*middle) * Affine.rotation(rng.uniform(0, 360))
    to_source *= Affine.scale(scale) * Affine.translation(*(-size / 2))
    centred = Affine.translation(-0.5, -0.5) * to_source * Affine.translation(0.5, 0.5)
    source = cv2.GaussianBlur(image[0], (0, 0), 0.4 * scale) if scale > 1.2 else image[0]
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    matrix = np.reshape(centred[:6], (2, 3))
    part = cv2.warpAffine(source, matrix, tuple(size), flags=flags, borderValue=math.nan)
    corners = [to_source * corner for corner in corners_of(part)]
    return np.nan_to_num(part), in_reference(corners, image, reference), scale * ratio


def corners_of(values):
    return [(col, row) for col in (0, values.shape[1]) for row in (0, values.shape[0])]


def by_geotag(part, reference):
    try:
        result = geotag.align("a.tif", "ref.tif", anywhere=True, dry_run=True)
    except geotag.FitError as error:
        return error.reason[:70]
    return [~reference[1] * (result.pages[0].after.transform * at) for at in corners_of(part)]


def by_sift(part, reference):
    """The recipe of OpenCV's tutorial, on a 2 to 98% stretch, with a similarity as its model."""
    found = []
    for values in (np.where(part == 0, np.nan, part), reference[0]):
        low, high = np.nanpercentile(values, (2, 98))
        shades = np.clip(np.nan_to_num(values - low) * 255 / (high - low), 0, 255)
        sift = cv2.SIFT_create(enable_precise_upscale=True)
        found.append(sift.detectAndCompute(shades.astype("uint8"), None))
    (ours, first), (theirs, second) = found
    pairs = cv2.BFMatcher().knnMatch(first, second, k=2) if ours and len(theirs) > 1 else []
    good = [best for best, other in pairs if best.distance < 0.75 * other.distance]
    if len(good) < LEAST_INLIERS:
        return "too few matches"
    at = np.float32([ours[each.queryIdx].pt for each in good]) + 0.5
    goals = np.float32([theirs[each.trainIdx].pt for each in good]) + 0.5
    matrix, inliers = cv2.estimateAffinePartial2D(at, goals)
    if matrix is None or inliers.sum() < LEAST_INLIERS:
        return "too few inliers"
    return [Affine(*matrix.ravel()) * at for at in corners_of(part)]


def run_on_pairs(benchmark):
    """Calls a benchmark in a scratch folder, with the table and numbers on the command line."""
    warnings.simplefilter("ignore")
    cv2.setNumThreads(1)
    table = Path(sys.argv[1]).resolve()
    with table.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        benchmark(table, rows, *map(int, sys.argv[2:]))


def main(table, rows, seed=0, rounds=1):
    counts, seconds = Counter(), Counter()
    for turn in range(seed, seed + rounds):
        for number, row in enumerate(rows):
            rng = np.random.default_rng([turn, number])
            other = rng.choice([each for each in rows if each["site"] != row["site"]])
            image = read(table.parent / row["image"], row["image_bands"])
            own, unrelated = (
                read(table.parent / each["reference"], each["reference_bands"])
                for each in (row, other)
            )
            part, truth, ratio = cut(image, own, rng)
            save("a.tif", part)
            line = f"{turn}.{number:<2} {row['site']:10} {part.shape!s:12} x{ratio:.2f}"
            for reference in (own, unrelated):
                save("ref.tif", reference[0], transform=reference[1], crs=reference[2])
                for method in (by_geotag, by_sift):
                    start, found = time.process_time(), method(part, reference)
                    seconds[method.__name__] += time.process_time() - start
                    error = math.nan
                    if isinstance(found, str):
                        outcome = "refused"
                    else:
                        error = np.hypot(*(found - truth).T).max() / max(1, ratio)
                        outcome = "placed" if reference is own and error <= MOST_ERROR else "WRONG"
                    kind = "related" if reference is own else "unrelated"
                    counts[method.__name__, kind, outcome] += 1
                    line += f" | {outcome} {error:.2f}".removesuffix(" nan")
            print(line, flush=True)
    for key, count in sorted(counts.items()):
        print(*key, count)
    print(*(f"{name}: {total:.0f} s of CPU" for name, total in seconds.items()), sep="\n")


if __name__ == "__main__":
    run_on_pairs(main)
