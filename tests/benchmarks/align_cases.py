"""How `align` copes with real images that are cropped, enlarged, or clipped to one boundary.

    python -m tests.benchmarks.align_cases PAIRS.csv [SEED]

The table is that of `tests.benchmarks.align`. Each image keeps its georeferencing, but is moved by
up to 30 pixels each way. Errors are at the worst corner, in pixels of the coarser image before any
enlargement.
"""

import math
from collections import Counter

import cv2
import numpy as np
from affine import Affine

import geotag
from tests.benchmarks.align import MOST_ERROR, corners_of, in_reference, read, run_on_pairs, save

CROP_SIDE, MOST_MOVE = 300, 30


def window(image, middle, side):
    """Returns the square around a pixel position, moved and cut to lie inside the image."""
    left, top = (
        int(max(0, min(at - side / 2, end - side)))
        for at, end in zip(middle, image[0].shape[::-1], strict=True)
    )
    values = image[0][top : top + side, left : left + side]
    return values, image[1] * Affine.translation(left, top), image[2]


def enlarged(image, factor, method):
    values = cv2.resize(image[0], None, fx=factor, fy=factor, interpolation=method)
    return values, image[1] * Affine.scale(1 / factor), image[2]


def clipped(images, rng):
    """Returns the images on the first one's grid, with zeros outside one jagged boundary."""
    side = min(CROP_SIDE, *(min(each[0].shape) for each in images))
    angles, radii = np.linspace(0, math.tau, 30), rng.uniform(0.3, 0.5, 30)
    outline = np.int32(side * (0.5 + radii * [np.cos(angles), np.sin(angles)])).T.copy()
    inside = cv2.fillPoly(np.zeros((side, side), "uint8"), [outline], 1)
    squares = [window(each, np.divide(each[0].shape[::-1], 2), side) for each in images]
    return [(np.nan_to_num(each[0]) * inside, *squares[0][1:]) for each in squares]


def pixel_ratio(image, reference):
    return math.dist(*in_reference([(0, 0), (1, 0)], image, reference))


def error_of(image, reference, rng, factor=1, anywhere=False):
    """Moves the image and aligns it. Returns NaN for a refusal."""
    move = Affine.translation(*rng.uniform(-MOST_MOVE, MOST_MOVE, 2) * factor)
    save("a.tif", image[0], transform=image[1] * move, crs=image[2])
    save("ref.tif", reference[0], transform=reference[1], crs=reference[2])
    try:
        after = geotag.align("a.tif", "ref.tif", anywhere=anywhere, dry_run=True).pages[0].after
    except geotag.FitError:
        return math.nan
    truth, found = (
        in_reference(corners_of(image[0]), each, reference)
        for each in (image, (None, after.transform, after.crs.to_wkt()))
    )
    return np.hypot(*(found - truth).T).max() / max(1, pixel_ratio(image, reference)) / factor


def cases(image, reference, unrelated, rng):
    """Yields each case's name and error. A case is tried only if the easier one was aligned."""
    strangers = clipped([image, unrelated], rng)
    yield "unrelated, clipped", error_of(*strangers, rng)
    yield "unrelated, clipped, anywhere", error_of(*strangers, rng, anywhere=True)
    yield "whole", (error := error_of(image, reference, rng))
    if math.isnan(error):
        return
    crop = window(image, rng.uniform(0, image[0].shape[::-1]), CROP_SIDE)
    middle = in_reference([np.divide(crop[0].shape[::-1], 2)], crop, reference)[0]
    pair = crop, window(reference, middle, round(CROP_SIDE * pixel_ratio(image, reference)))
    yield "crop, anywhere", error_of(crop, reference, rng, anywhere=True)
    yield "both cropped", (error := error_of(*pair, rng))
    if math.isnan(error):
        return
    for factor, method in ((2, cv2.INTER_LINEAR), (3, cv2.INTER_NEAREST), (4, cv2.INTER_CUBIC)):
        larger = (enlarged(each, factor, method) for each in pair)
        yield f"both enlarged x{factor}", error_of(*larger, rng, factor)


def main(table, rows, seed=0):
    counts, worst = Counter(), Counter()
    for number, row in enumerate(rows):
        rng = np.random.default_rng([seed, number])
        other = rng.choice([each for each in rows if each["site"] != row["site"]])
        images = (
            read(table.parent / each[role], each[f"{role}_bands"])
            for each, role in ((row, "image"), (row, "reference"), (other, "reference"))
        )
        line = f"{number:<2} {row['site']:12}"
        for name, error in cases(*images, rng):
            is_right = error <= MOST_ERROR and not name.startswith("unrelated")
            outcome = "refused" if math.isnan(error) else "placed" if is_right else "WRONG"
            counts[name, outcome] += 1
            worst[name, outcome] = max(error, worst[name, outcome])
            line += f" | {outcome} {error:.2f}".removesuffix(" nan")
        print(line, flush=True)
    for key, count in sorted(counts.items()):
        print(*key, count, f"(worst error {worst[key]:.2f})".removesuffix("(worst error nan)"))


if __name__ == "__main__":
    run_on_pairs(main)
