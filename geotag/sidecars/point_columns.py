"""Which column of a table of control points holds what."""

from collections.abc import Collection, Sequence

from geotag.errors import InvalidValueError, SidecarError

ROLES = ("col", "row", "x", "y")

_MEANINGS = {
    "col": "the pixel's column",
    "row": "the pixel's row",
    "x": "the easting or longitude",
    "y": "the northing or latitude",
}
_HEADINGS = {
    "col": "col column cols pixel px sample i u pixelx xpixel pixelcol imagex ximage imgx "
    "imagecol sourcex xsource srcx fromx rasterx spalte colonne",
    "row": "row rows line py j v pixely ypixel pixelrow imagey yimage imgy imagerow "
    "sourcey ysource srcy fromy rastery zeile ligne",
    "x": "x mapx xmap easting east e lon long lng longitude tox destx targetx worldx geox "
    "xcoord rechtswert",
    "y": "y mapy ymap northing north n lat latitude toy desty targety worldy geoy ycoord hochwert",
    "z": "z mapz elevation elev height altitude alt",
    "enable": "enable enabled",
}
_ROLE_OF = {heading: role for role, names in _HEADINGS.items() for heading in names.split()}
# Of several columns that could name a point, the earliest here does.
_NAMES = (
    "name",
    "pointname",
    "label",
    "point",
    "gcp",
    "punkt",
    "nom",
    "id",
    "pointid",
    "gcpid",
    "link",
    "no",
    "nr",
)
_COLUMNS_REMEDY = "say which is which with --columns, such as --columns col,row,x,y (- skips one)"


def are_geographic(headings: Collection[str]) -> bool:
    return any(heading in headings for heading in ("lat", "latitude"))


def role_of(heading: str) -> str | None:
    return _ROLE_OF.get(heading)


def columns_by_heading(headings: Sequence[str]) -> dict[str, int]:
    roles = [_ROLE_OF.get(heading) for heading in headings]
    # Beside Easting and Northing, a plain X and Y are the pixel's.
    if roles.count("x") == roles.count("y") == 2 and not {"col", "row"} & set(roles):
        renamed = {"x": "col", "y": "row"}
        roles = [renamed.get(heading, role) for heading, role in zip(headings, roles, strict=True)]
    for role in ROLES:
        if roles.count(role) != 1:
            many = "more than one column" if role in roles else "no column"
            raise SidecarError(
                f"{many} of the header could be {role}, {_MEANINGS[role]}; {_COLUMNS_REMEDY}"
            )
    columns = {role: index for index, role in enumerate(roles) if role and roles.count(role) == 1}
    name = next((each for each in _NAMES if each in headings), None)
    return columns | ({"name": headings.index(name)} if name else {})


def columns_as_given(names: Sequence[str]) -> dict[str, int]:
    given = ["name" if n in _NAMES else n for n in (name.strip().lower() for name in names)]
    known = all(name in _HEADINGS or name in ("-", "name", "") for name in given)
    if not known or any(given.count(role) != 1 for role in ROLES):
        raise InvalidValueError(
            "--columns names col, row, x and y once each; also z, name, enable or -"
        )
    return {name: index for index, name in enumerate(given) if name not in ("-", "")}


def no_header_error() -> SidecarError:
    return SidecarError(f"the columns are ambiguous without a header; {_COLUMNS_REMEDY}")
