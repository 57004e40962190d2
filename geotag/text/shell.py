"""Arguments as the user's own shell wants them."""

import os
import re
import shlex


def _shell() -> str:
    """Return which shell the user is in: "posix", "cmd" or "powershell".

    Git Bash sets MSYSTEM, and cmd sets PROMPT. Anything else on Windows is PowerShell.
    """
    if os.name != "nt" or "MSYSTEM" in os.environ:
        return "posix"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def quoted(path: str) -> str:
    """Return a path quoted for the user's shell, such that it cannot be taken for an option."""
    return argument(os.path.join(".", path) if path.startswith("-") else path)


def argument(text: str) -> str:
    if _shell() != "posix":
        return _for_windows(text)
    if text.isprintable():
        return shlex.quote(text)
    raw = text.encode(errors="surrogateescape")
    plain = (chr(b) if 32 <= b < 127 and b not in b"'\\" else f"\\x{b:02x}" for b in raw)
    return "$'" + "".join(plain) + "'"


def _for_windows(text: str) -> str:
    """Quote an argument for cmd or PowerShell.

    Double quotes serve both shells, except for the few marks that each expands in them.
    """
    if re.fullmatch(r"[\w./\\:+-]+", text):
        return text
    if _shell() == "powershell" and re.search('[$`"\u201c-\u201e]', text):
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", text) + "'"
    # A backslash before a closing quote would escape it.
    # cmd knows no variable whose name is in quotes.
    pieces = text.split("%") if _shell() == "cmd" else [text]
    return "%".join(
        '"' + re.sub(r"\\+$", r"\g<0>\g<0>", each).replace('"', '""') + '"' for each in pieces
    )
