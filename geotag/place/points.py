"""Brings the page's points into the image's CRS, and fits a model to them."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from geotag.crs.registry import DEGREE_UNIT
from geotag.crs.transfer import converted
from geotag.crs.value import Crs
from geotag.crs.wgs84 import metres_between
from geotag.errors import CrsError, FitError, GeotagError, InvalidValueError
from geotag.fitting.assessment import Assessment, assess_labelled, points_to_check
from geotag.fitting.labels import Labels
from geotag.model.control_points import MODELS
from geotag.model.geometry import Parameters, Point
from geotag.model.georeference import Georeference
from geotag.place.draft import Draft, Pick, typed_crs
from geotag.text.angles import Angle
from geotag.text.numbers import plain_decimal
from geotag.text.wording import count_of, describe_metres, rounded

WGS84 = Crs.from_user_input(4326)
_UTM_REACH_DEGREES = 9
_POOR_FIT_PIXELS = 3
_MOST_SHEAR_DEGREES, _MOST_STRETCH = 3, 1.08


@dataclass
class Row:
    """A point of the table. `on_map` is in the image's CRS, and `place` on WGS 84."""

    pick: Pick
    given: Point | None = None
    on_map: Point | None = None
    place: Point | None = None
    problem: str | None = None

    def control_point(self) -> tuple[float, ...]:
        return (*(self.pick.pixel or ()), *(self.on_map or ()), self.pick.z)


class PointsFit:
    """The fit of a draft's points, with what the user should know about it.

    `systems` are the CRSs that points name, and `usual` is the CRS to take if the draft has none,
    with the reason. `blockers` say why the fit cannot be saved, and `warnings` do not prevent it.
    """

    def __init__(
        self,
        draft: Draft,
        size: tuple[int, int],
        systems: Mapping[str, Crs],
        usual: tuple[Crs, str] | None,
    ) -> None:
        self._draft, self._size, self._systems = draft, size, systems
        self.blockers: list[str] = []
        self.warnings: list[str] = []
        self.rows = [self._read(pick) for pick in draft.points]
        self._other = self._typed_crs(draft.other_crs) if draft.typed_in == "other" else None
        chosen = self._typed_crs(draft.crs)
        self.crs, self.crs_reason = (chosen, "") if chosen else usual or self._suggested()
        for system in dict.fromkeys(row.pick.system for row in self.rows if row.given):
            self._convert([row for row in self.rows if row.given and row.pick.system == system])
        self.used = [r for r in self.rows if r.pick.enabled and r.pick.pixel and r.on_map]
        self.assessment: Assessment | None = None
        self.suspects: list[int] = []  # the likely blunder, or the points that it is one of
        self.ref = Georeference(*size, crs=self.crs)
        if len(self.used) > 1:
            self._fit()

    def _typed_crs(self, text: str) -> Crs | None:
        try:
            return typed_crs(text) if text else None
        except GeotagError as error:
            self.blockers.append(error.reason)
            return None

    @staticmethod
    def _read(pick: Pick) -> Row:
        try:
            return Row(pick, pick.coordinates())
        except InvalidValueError as error:
            return Row(pick, problem=error.reason)

    def _suggested(self) -> tuple[Crs | None, str]:
        systems = [self._system(row.pick, None) for row in self.rows]
        if stated := next((each for each in systems if each and each is not WGS84), None):
            return stated, "the CRS of the points"
        given = (r.given for r, s in zip(self.rows, systems, strict=True) if s and r.pick.enabled)
        places = [each for each in given if each and abs(each[0]) <= 360 and abs(each[1]) <= 90]
        return (crs_for(places), "a guess from the points") if places else (None, "")

    def _system(self, pick: Pick, image: Crs | None) -> Crs | None:
        if pick.system is not None:
            return self._systems.get(pick.system) or image
        return {"map": image, "other": self._other}.get(self._draft.typed_in, WGS84)

    def _is_on_own_datum(self, pick: Pick) -> bool:
        return pick.system is None and self._draft.typed_in == "datum"

    def _convert(self, rows: list[Row]) -> None:
        """Convert points of one system together. If that fails, find which of them are to blame."""
        try:
            found = self._on_map(rows[0].pick, [row.given for row in rows if row.given])
        except GeotagError as error:
            if len(rows) == 1:
                rows[0].problem = error.reason.partition("; check --")[0]
            else:
                self._convert(rows[: len(rows) // 2])
                self._convert(rows[len(rows) // 2 :])
            return
        for row, on_map in zip(rows, found, strict=True):
            row.on_map, row.place = on_map, self.crs.place_of(on_map) if self.crs else None

    def _on_map(self, pick: Pick, given: list[Point]) -> list[Point]:
        system = self._system(pick, self.crs)
        if system is None and (self.crs or self._draft.typed_in == "other"):
            raise CrsError("enter the CRS that the typed coordinates are in")
        for point in given:
            _check_form(point, system)
        if system is None or self.crs is None or system.same_place_as(self.crs):
            return [(float(x), float(y)) for x, y in given]
        if system is not WGS84:
            return converted(given, system, self.crs, self.warnings)
        # The map uses the same conversion, so a click lands exactly where it was made.
        found = self.crs.lonlat(own_datum=self._is_on_own_datum(pick)).to_map(given)
        if not all(math.isfinite(x + y) for x, y in found):
            raise CrsError(f"this place has no coordinates in {self.crs.name}")
        return found

    def _fit(self) -> None:
        points = [row.control_point() for row in self.used]
        self.ref = self.ref.with_control_points(points).unwrapped()
        model, count = self._draft.model, len(points)
        if model != "auto" and count < MODELS[model]:
            more = count_of(MODELS[model] - count, "more point")
            self.blockers.append(f"{model} needs {more}; until then a simpler model is shown")
        if model == "auto" or count < MODELS[model]:
            model = "similarity" if count == 2 else "affine"
        try:
            self.assessment = found = self._assess(model)
        except FitError as error:
            self.blockers.append(error.reason)
            return
        self.warnings += found.warnings
        self.suspects = [self.used[each - 1].pick.number for each in points_to_check(found)]
        if self.suspects:
            return
        if found.advice:
            self.warnings.append(found.advice.partition("; use ")[0])
        elif found.rmse_pixels > _POOR_FIT_PIXELS:
            self._explain_poor_fit(found)
        if not self.suspects:
            self.warnings += self._distortion(found)

    def _distortion(self, found: Assessment) -> Iterator[str]:
        """Yield a warning if the fit shears or stretches the image.

        The fit follows a wrong point that has no neighbours, so the RMSE does not reveal it.
        """
        if found.model.name == "affine" and self.crs and self.crs.unit:
            pixel = Parameters.from_transform(found.model.tangent())
            skew = abs(abs(pixel.axis_angle) - 90)
            short, long = sorted((pixel.pixel_size_i, pixel.pixel_size_j))
            is_distorted = skew > _MOST_SHEAR_DEGREES or long > _MOST_STRETCH * short
            if is_distorted and self.crs.unit.kind == "length":
                yield (
                    f"the fit shears the image by {skew:.0f}° and stretches it by "
                    f"{long / short - 1:.0%}. A flat scan in its own CRS needs neither, so check "
                    "the points and the CRS"
                )

    def _assess(self, model: str) -> Assessment:
        labels = Labels([str(row.pick.number) for row in self.used])
        return assess_labelled(self.ref.control_points, model, self._size, labels)

    def _explain_poor_fit(self, found: Assessment) -> None:
        """Four corners share an affine's error equally, but a similarity can single one out."""
        with suppress(FitError):
            if found.spare_points == 1 and (index := self._assess("similarity").blunder):
                self.suspects = [self.used[index - 1].pick.number]
                self.warnings.append(
                    f"point {self.suspects[0]} is the likely blunder, "
                    "if the image's pixels are square"
                )
                return
        cause = "add a point to find which is wrong" if found.spare_points < 2 else "check them"
        self.warnings.append(
            f"the points disagree by about {rounded(found.rmse_pixels)} pixels: {cause}, "
            "enter the CRS that the map was drawn in, or try another model"
        )

    def datum_question(self) -> dict[str, str] | None:
        """Ask which datum typed degrees are on, where that moves the image over half a pixel."""
        typed = [row for row in self.used if row.pick.system is None and row.place]
        if self._draft.typed_in != "degrees" or not (typed and self.crs and self.assessment):
            return None
        place, on_map = typed[0].place, typed[0].on_map
        assert place and on_map
        other = self.crs.lonlat(own_datum=True).to_map([place])[0]
        pixel = math.sqrt(abs(self.assessment.model.tangent().determinant))
        if not math.dist(other, on_map) > pixel / 2 or not (there := self.crs.place_of(other)):
            return None
        metres = describe_metres(metres_between(place, there))
        return {"datum": self._datum_name(), "distance": metres}

    def _datum_name(self) -> str:
        with suppress(CrsError):
            if self.crs and (base := self.crs.to_pyproj().geodetic_crs):
                return str(base.name)
        return ""

    def problems(self) -> Iterator[str]:
        """Say what is wrong with each point that is switched on."""
        for row in self.rows:
            if row.problem and row.pick.enabled:
                yield f"point {row.pick.number}: {row.problem}"

    def placed(self) -> Georeference | None:
        """Return the image with the fitted transform, or with the points if there is none."""
        if self.assessment is None:
            return None
        transform = self.assessment.model.transform
        return self.ref.with_transform(transform) if transform else self.ref

    def table(self) -> list[dict[str, Any]]:
        fitted = self.assessment.points if self.assessment else ()
        by_number = {self.used[each.number - 1].pick.number: each for each in fitted}
        rows = []
        for row in self.rows:
            entry: dict[str, Any] = {
                "number": row.pick.number,
                "place": row.place,
                "shown": self._as_typed(row),
                "is_wrong": bool(row.problem),
            }
            if fit := by_number.get(row.pick.number):
                there = self.crs.place_of((fit.x + fit.dx, fit.y + fit.dy)) if self.crs else None
                entry |= {"pixels": f"{fit.residual_pixels:,.2f}", "fitted": there}
                if there and row.place and fit.residual_pixels >= 0.005:
                    entry["distance"] = describe_metres(metres_between(row.place, there))
            rows.append(entry)
        return rows

    def _as_typed(self, row: Row) -> tuple[str, ...]:
        """A clicked or loaded point is shown in the same system as the typed ones."""
        if row.pick.system is None or row.on_map is None:
            return row.pick.x, row.pick.y
        typed, found = Pick(0), row.on_map
        system = self._system(typed, self.crs)
        try:
            if system and self.crs and not system.same_place_as(self.crs):
                place = self.crs.lonlat(own_datum=self._is_on_own_datum(typed)).from_map([found])
                found = system.lonlat().to_map(place)[0]
        except CrsError:
            return "", ""
        digits = 8 if system and system.unit and system.unit.kind == "angle" else 3
        return tuple(plain_decimal(round(value, digits)) for value in found)


def _check_form(point: Point, system: Crs | None) -> None:
    in_degrees = system and system.unit and system.unit.same_as(DEGREE_UNIT)
    if in_degrees and max(map(abs, point)) > 360:
        raise InvalidValueError("these are not degrees; choose what the coordinates are in")
    if in_degrees and abs(point[1]) > 90:
        raise InvalidValueError("the latitude is over 90°; the longitude comes first")
    if not in_degrees and any(isinstance(value, Angle) for value in point):
        raise InvalidValueError("these are degrees; choose degrees as what the coordinates are in")


def crs_for(places: list[Point]) -> Crs:
    """Return the UTM zone of some places, or degrees where they are too far apart for a zone."""
    offsets = [math.remainder(longitude - places[0][0], 360) for longitude, _ in places]
    longitude = places[0][0] + sorted(offsets)[len(offsets) // 2]
    latitude = sorted(latitude for _, latitude in places)[len(places) // 2]
    if max(offsets) - min(offsets) > 2 * _UTM_REACH_DEGREES or abs(latitude) > 84:
        return WGS84
    zone = int((longitude + 180) % 360 // 6) + 1
    return Crs.from_user_input((32600 if latitude >= 0 else 32700) + zone)
