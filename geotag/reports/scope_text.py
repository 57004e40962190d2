"""Says in words what a run of `validate` checked, and what it left out."""

from collections.abc import Iterator

from geotag.api.validate import Scope
from geotag.text.wording import count_of

_MOST_NAMED = 6


def summary_lines(scope: Scope) -> Iterator[str]:
    """Yield what a terminal adds to its counts: all that a user could not take for granted."""
    yield from (f"Checked against {line[0].lower()}{line[1:]}" for line in _specifications(scope))
    yield from _layers(scope)
    yield from (f"Not checked: {line}" for line in _left_out(scope))


def checked(scope: Scope | None, strict: bool) -> Iterator[str]:
    yield "The standard OGC GeoTIFF 1.1, and a plausible place on the Earth."
    if scope is None:
        yield "Any profile or specification that was used is not recorded here."
        return
    yield from _specifications(scope)
    if scope.delivery and not scope.spec:
        yield "What is usual among the files: CRS, pixel format, pixel grid and tiling."
    yield from _layers(scope)
    if strict:
        yield "A warning counts as a failure."


def never_checked(scope: Scope | None) -> Iterator[str]:
    if scope:
        if scope.ignored:
            yield f"These rules were left out on request: {', '.join(sorted(scope.ignored))}."
        if not scope.delivery:
            yield "Whether the files agree with each other, and whether any is missing."
        else:
            yield "Whether tiles are missing at the edge of the area."
        yield from _left_out(scope)
    yield "The pixel values, and whether the picture truly lies where its coordinates say."


def _specifications(scope: Scope) -> Iterator[str]:
    for profile in scope.profiles:
        yield f"The profile {profile.profile}: {profile.title}."
    if spec := scope.spec:
        names = " in ".join(filter(None, (spec.title and f"“{spec.title}”", scope.spec_name)))
        yield f"The specification {names}." if names else "A specification."


def _layers(scope: Scope) -> Iterator[str]:
    if (count := len(scope.layers)) > 1:
        named = [f"{name} ({count_of(n, 'file')})" for name, n in scope.layers[:_MOST_NAMED]]
        more = f", and {count - _MOST_NAMED:,} more" * (count > _MOST_NAMED)
        yield (
            f"The files form {count:,} layers: {', '.join(named)}{more}. Files of different "
            "layers were compared only where their names match."
        )


def _left_out(scope: Scope) -> Iterator[str]:
    if scope.spec and scope.spec.tiling is False:
        yield (
            "Overlaps, duplicates, holes and strays, since the specification or the profile that "
            "it extends has tiling = false. --delivery turns that search on."
        )
    specs = filter(None, (*scope.profiles, scope.spec))
    yield from dict.fromkeys(spec.not_checked for spec in specs if spec.not_checked)
