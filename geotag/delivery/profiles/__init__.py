"""The built-in specifications, each a TOML file in this folder."""

from geotag.errors import InvalidValueError

PROFILES = (
    "cog",
    "earth-engine",
    "inspire-elevation",
    "inspire-orthoimagery",
    "linz-elevation",
    "pdok",
)


def profile_text(name: str) -> str:
    """Return a profile's TOML file, with the comments that cite its source."""
    from importlib.resources import files

    if (name := name.strip().lower()) not in PROFILES:
        raise InvalidValueError(
            f"there is no profile {name!r}; the profiles are {', '.join(PROFILES)}"
        )
    return (files(__name__) / f"{name}.toml").read_text("utf-8")
