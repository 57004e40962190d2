"""The options by which a user says where an image is, and the forms in which they may be typed."""

import re

import click

from geotag.cli import options
from geotag.text.angles import parse_angle

hint = options.together(
    options.place("--near", "LON LAT", "Roughly where the image is, to within some 30 km."),
    click.option(
        "--near-place",
        metavar="NAME",
        help='A town in or near the image, such as Lyon or "Springfield, Illinois".',
    ),
)
points_crs = click.option(
    "--points-crs",
    metavar="CRS",
    help="The CRS of the coordinates that you give. They are converted into the image's CRS.",
)


class TypedNumbersCommand(options.NumbersCommand):
    """Takes one number for `--pixel-size`, and a pair of coordinates pasted as one argument."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        pairs = {each.opts[0] for each in self.params if each.nargs == 2}
        end = args.index("--") if "--" in args else len(args)
        words = [
            part
            for word in args[:end]
            for part in (word.split("=", 1) if word.partition("=")[0] in pairs else [word])
        ]
        for index in reversed([n for n, word in enumerate(words[:-1]) if word in pairs]):
            first, following = words[index + 1], "".join(words[index + 2 : index + 3])
            if pair := _as_pair(first):
                words[index + 1 : index + 2] = pair
            elif words[index] == "--pixel-size" and not _is_number(following):
                words.insert(index + 1, first)
        return super().parse_args(ctx, words + args[end:])


def _is_number(word: str) -> bool:
    return re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", word) is not None


def _as_pair(word: str) -> list[str] | None:
    """From such texts as "48.14°N 11.57°E", "(500000, 4000000)" and "lon 11.57, lat 48.14"."""
    bare = re.sub(r"^lon (.*, )lat ", r"\1", word.strip("() "))
    parts = re.split(r"(?<=[NSEW]),? +|, +", bare)
    if len(parts) == 2 and all(_is_number(part) or part[-1:].isalpha() for part in parts):
        return parts if all(_is_number(part) or parse_angle(part) for part in parts) else None
    return None
