"""Esri's GeodataXform: ArcGIS's links from an image to the map. It does not say their units."""

from affine import Affine

from geotag.crs.value import Crs
from geotag.errors import SidecarError
from geotag.model import geometry
from geotag.model.control_points import ControlPoint, rough_transform, without_noise
from geotag.model.georeference import Georeference
from geotag.sidecars.format import Aspect, Content, Host
from geotag.text.numbers import plain_numbers
from geotag.text.xml_tree import Element

WANTED = {"geodataxform", "sourcegcps", "targetgcps", "coeffx", "coeffy", "double", "xf_0"}
WANTED |= {"polynomialorder", "spatialreference", "wkt"}
# Links may lie a little outside the image, as a share of its size.
_MARGIN = 0.1
# How far the .tfwx may be from an affine through the links, likewise.
_ROUNDED_HINT, _BENT_HINT = 1e-4, 0.05
_UNKNOWN_UNITS = (
    "the units of its GeodataXform cannot be told; put ArcGIS's .tfwx beside it, or export the "
    "links as a table and use geotag set --points"
)


def places_image(xform: Element) -> bool:
    return any(
        part.child_count for name in ("sourcegcps", "coeffx", "xf_0") for part in xform.all(name)
    )


def links(xform: Element) -> list[ControlPoint]:
    """Return each link's source and target coordinates, in whatever units the file has them."""
    source, target = (_doubles(xform, name) for name in ("sourcegcps", "targetgcps"))
    if len(source) != len(target) or len(source) % 2:
        raise SidecarError(f"line {xform.line}: SourceGCPs and TargetGCPs do not pair up")
    return list(map(ControlPoint, source[::2], source[1::2], target[::2], target[1::2]))


def _doubles(xform: Element, name: str) -> list[float]:
    return [
        v
        for part in xform.all(name)
        for v in plain_numbers(part.line, (d.text for d in part.children))
    ]


def _coefficients(xform: Element) -> Affine | None:
    xs, ys = _doubles(xform, "coeffx"), _doubles(xform, "coeffy")
    return Affine(xs[1], xs[2], xs[0], ys[1], ys[2], ys[0]) if len(xs) == len(ys) == 3 else None


def _first_order(xform: Element, pairs: list[ControlPoint]) -> Affine | None:
    if not pairs:
        return _coefficients(xform)
    kind = next((v for name, v in xform.attributes.items() if name.endswith("type")), "Polynomial")
    order = xform.text_of("polynomialorder") or "1"
    if "polynomial" not in kind.lower() or order not in ("0", "1"):
        return None
    if order == "1" and len(pairs) > 2:
        return rough_transform(pairs)
    sources, targets = ([complex(*p[at : at + 2]) for p in pairs] for at in (0, 2))
    span = sources[-1] - sources[0]
    turn = (targets[-1] - targets[0]) / span if order == "1" and span else 1
    shift = (sum(targets) - turn * sum(sources)) / len(pairs)
    return Affine(turn.real, -turn.imag, shift.real, turn.imag, turn.real, shift.imag)


def _frames(host: Host, earlier: Affine | None) -> list[Affine]:
    """Return the transform from pixels to each unit that a link's source may be in."""
    frames = [Affine(1, 0, -0.5, 0, -1, 0.5)]
    if host.resolution:
        across, down = host.resolution
        frames.append(Affine(1 / across, 0, 0, 0, -1 / down, host.ref.height / down))
    return frames + ([earlier] if earlier else [])


def _chained(outer: Affine, inner: Affine) -> Affine:
    a, b, _, d, e, _ = geometry.terms(outer)
    x, y = geometry.to_map(outer, inner.c, inner.f)
    return geometry.build(
        a * inner.a + b * inner.d, a * inner.b + b * inner.e, x,
        d * inner.a + e * inner.d, d * inner.b + e * inner.e, y,
    )  # fmt: skip


def read_xform(xform: Element, host: Host, hint: Affine | None, earlier: Affine | None) -> Content:
    """Work out the placement that a GeodataXform gives.

    `hint` is the `.tfwx`, and `earlier` the transform that the image had before.
    """
    pairs, width, height = links(xform), host.ref.width, host.ref.height
    linear = _first_order(xform, pairs)
    rough = linear or rough_transform(pairs)
    if rough is None or xform.all("xf_0") or geometry.degeneracy(*geometry.terms(rough)):
        note = "its GeodataXform is of a kind that geotag does not read"
        return Content(Georeference(), opaque=Aspect.PLACEMENT, notes=(note,))

    def in_pixels(frame: Affine) -> list[ControlPoint]:
        return [ControlPoint(*geometry.to_pixel(frame, *p[:2]), *p[2:]) for p in pairs]

    def fits(frame: Affine) -> bool:
        if hint is not None:
            corners = geometry.corner_pixels(width, height)
            miss = geometry.largest_shift(hint, _chained(rough, frame), corners).pixels
            return miss <= 1 + (width + height) * (_ROUNDED_HINT if linear else _BENT_HINT)
        inside = (
            abs(p.col / width - 0.5) <= 0.5 + _MARGIN and abs(p.row / height - 0.5) <= 0.5 + _MARGIN
            for p in in_pixels(frame)
        )
        # Inches would pass for pixels that huddle in the corner.
        reach = max(
            (max(abs(p.col) / width, abs(p.row) / height) for p in in_pixels(frame)), default=1
        )
        return all(inside) and reach > _MARGIN

    frames = list(dict.fromkeys(filter(fits, _frames(host, earlier)))) if width and height else []
    if len(frames) != 1 and not (hint and frames):
        if hint and linear:
            return Content(
                Georeference().with_transform(hint), notes=("took its place from the .tfwx",)
            )
        return Content(Georeference(), opaque=Aspect.PLACEMENT, notes=(_UNKNOWN_UNITS,))
    points, is_relative = in_pixels(frames[0]), frames[0] is host.ref.transform
    if linear is None:
        return Content(Georeference().with_control_points(points), is_relative=is_relative)
    transform = _chained(linear, frames[0])
    transform = without_noise(transform, points) if points else transform
    return Content(Georeference().with_transform(transform), is_relative=is_relative)


def as_gdal_reads(xform: Element, host: Host, crs: Crs | None) -> Georeference:
    """Return the georeferencing that GDAL takes from a GeodataXform.

    GDAL 3.10 takes links for control points in inches, and ignores them with no resolution.
    """
    pairs, (in_pixels, *in_inches) = links(xform), _frames(host, None)
    if not pairs:
        linear = _coefficients(xform)
        return Georeference(transform=linear and _chained(linear, in_pixels), crs=crs)
    if not in_inches:
        return Georeference()
    points = (ControlPoint(*geometry.to_pixel(in_inches[0], *p[:2]), *p[2:]) for p in pairs)
    return Georeference(crs=crs, control_points=tuple(points))
