"""An MkDocs hook that adds the pages which have no file in docs/."""

import inspect
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import geotag

ROOT = Path(__file__).parents[1]
INTRODUCTION = """# Python API

Every public name is an attribute of `geotag`, and keeps working in later releases. Submodules are
private. So are the methods that geotag calls on an operation, such as `apply`, which this page
leaves out. The examples run in a copy of `sample_data`, after `import geotag`.
"""


def _kind(value: object) -> str:
    if not inspect.isclass(value):
        return "Functions" if callable(value) else "Values and results"
    if issubclass(value, geotag.Operation):
        return "Operations"
    return "Exceptions and warnings" if issubclass(value, Exception) else "Values and results"


def api_reference() -> str:
    sections = ("Functions", "Operations", "Values and results", "Exceptions and warnings")
    parts = [INTRODUCTION]
    for section in sections:
        names = [name for name in geotag.__all__ if _kind(getattr(geotag, name)) == section]
        parts += [f"## {section}\n", *(f"::: {geotag._HOMES[name]}.{name}\n" for name in names)]
    return "\n".join(parts)


def _from_the_root(name: str) -> str:
    text = (ROOT / name).read_text("utf-8").replace("](CONTRIBUTING.md", "](contributing.md")
    return re.sub(r"\]\(docs/", "](", text)


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = {
        "index.md": _from_the_root("README.md"),
        "contributing.md": _from_the_root("CONTRIBUTING.md"),
        "api.md": api_reference(),
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("](../README.md", "](index.md").replace(
        "](../CONTRIBUTING.md", "](contributing.md"
    )
