"""Rewords an error for where it is read: in Python, and in this particular installation."""

import os
import re
import sys

# The options whose argument in Python is not simply their name with underscores.
_ARGUMENTS = {
    "again": "resume=False",
    "allow-cog-break": "allow_cog_break=True",
    "anywhere": "anywhere=True",
    "columns": "PointsOptions.columns",
    "decimal": "PointsOptions.decimal",
    "force": "force=True",
    "from": "sources",
    "key": "keys",
    "missing": "missing=True",
    "no-lock": "lock=False",
    "no-sync": "sync=False",
    "no-undo-log": "undo_log=False",
    "pair-as": "pattern",
    "plot": "plot()",
    "resized": "resized=True",
    "rows": "PointsOptions.rows",
    "scheduler": "executor",
    "source": "PointsOptions.source",
    "tiepoint": "tiepoints",
    "unset-key": "unset_keys",
    "wrap": "wrap=True",
}
_FUNCTIONS = {"set": "set_georeference", "import": "import_sidecars", "fit": "fit_image"}
_COMMANDS = (
    "set|import|fit|fix|undo|info|validate|identify|rectify|export|strip|convert|adjust|copy"
)
_CHOICES = (
    "north-up|south-up|tiepoint|matrix|tags|sidecar|spec|update|all|rpc|crs|transform|nearest|json"
    "|shift|similarity|affine|projective|poly[23]|tps|down|up|negative|pixel|map"
)
_OPTION = rf"--([a-z][a-z-]*[a-z])(?: ({_CHOICES}|-?\d+)\b(?![.,]\d)|((?: [A-Z]+(?:,[A-Z])?\b)+))?"
_MENTION = rf"'[^' ]*'|\bgeotag ({_COMMANDS})\b((?: {_OPTION})*)|(?<![^ (]){_OPTION}"


def in_python_terms(text: str) -> str:
    """Return a message with the command's options replaced by the library's arguments."""
    text = text.replace("geotag fit --write", "geotag.write(path, geotag.fit_image(path).placed())")
    return re.sub(_MENTION, _reworded, re.sub(r"(?<!geotag )\bset --", "geotag set --", text))


def _reworded(mention: re.Match[str]) -> str:
    if mention[0].startswith("'"):  # the user's own text
        return mention[0]
    arguments = [_argument(*found) for found in re.findall(_OPTION, mention[0])]
    if not mention[1]:
        return f"`{arguments[0]}`"
    function = f"geotag.{_FUNCTIONS.get(mention[1], mention[1])}"
    if arguments == ["help"]:
        return f"help({function})"
    given = ", ".join(each if "=" in each else f"{each}=..." for each in arguments)
    return f"{function}({given})"


def _argument(option: str, choice: str, placeholder: str) -> str:
    name = _ARGUMENTS.get(option, option.replace("-", "_"))
    if choice:
        return (
            f"{name}={choice}"
            if choice[-1].isdecimal() and "poly" not in choice
            else f'{name}="{choice}"'
        )
    values = placeholder.replace(",", " ").split()
    if len(values) > 1:
        return f"{name}=({', '.join(values)})"
    return f"{name}={values[0]}" if values else name


def install_command(extra: str) -> str:
    """Return the command that adds an extra's packages to the environment that geotag runs in.

    It names the packages themselves, because the "geotag" on PyPI is another project.
    """
    packages = " ".join(f'"{each}"' for each in _packages(extra))
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    if not packages:  # geotag runs from a checkout that was never installed
        packages = f'"{os.path.dirname(os.path.dirname(__file__))}[{extra}]"'
    if os.path.exists(os.path.join(sys.prefix, "pipx_metadata.json")):
        return f"pipx inject {os.path.basename(sys.prefix)} {packages}"
    from importlib.util import find_spec

    if find_spec("pip") is None:
        return f"uv pip install -p {python} {packages}"
    return f"{python} -m pip install {packages}"


def _packages(extra: str) -> list[str]:
    from importlib.metadata import PackageNotFoundError, requires

    try:
        lines = requires("geotag") or []
    except PackageNotFoundError:
        return []
    found = []
    for line in lines:
        requirement, _, marker = (part.strip() for part in line.partition(";"))
        if re.search(rf"extra == ['\"]{extra}['\"]", marker):
            own = re.fullmatch(r"geotag\[(.*)\]", requirement)
            found += [p for e in own[1].split(",") for p in _packages(e)] if own else [requirement]
    return found
