"""Every public name explains itself, and its examples are true."""

import dataclasses
import doctest
import inspect
import re
import shutil
import typing

import pytest

import geotag
from tests.support.commands import ROOT

PUBLIC = {name: getattr(geotag, name) for name in geotag.__all__}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
HOOKS = {"apply", "findings", "brought_in", "moved", "jobs"}


def members(kind):
    for name, value in vars(kind).items():
        value = getattr(value, "__func__", getattr(value, "fget", getattr(value, "func", value)))
        is_hook = issubclass(kind, geotag.Operation) and name in HOOKS
        if name[0] != "_" and inspect.isfunction(value) and not is_hook:
            yield f"{kind.__name__}.{name}", value


MEMBERS = dict(member for kind in CLASSES.values() for member in members(kind))
EXAMPLES = {n: v.__doc__ for n, v in (PUBLIC | MEMBERS).items() if ">>>" in (v.__doc__ or "")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_names_its_arguments_result_and_exceptions(name):
    text, signature = FUNCTIONS[name].__doc__, inspect.signature(FUNCTIONS[name])
    assert [each for each in signature.parameters if not re.search(rf"\b{each}:", text)] == []
    assert "Raises:" in text
    assert signature.return_annotation in (None, "None") or re.search("Returns:|Yields:", text)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_names_its_fields_and_explains_its_methods(name):
    kind = CLASSES[name]
    assert kind.__doc__ and not kind.__doc__.startswith(f"{name}(")
    fields = getattr(kind, "_fields", ())
    if dataclasses.is_dataclass(kind) and not issubclass(kind, geotag.Operation):
        fields = [each.name for each in dataclasses.fields(kind) if each.name[0] != "_"]
    assert [each for each in fields if not re.search(rf"\b{each}\b", kind.__doc__)] == []
    assert [member for member, function in members(kind) if not function.__doc__] == []


def test_the_types_in_public_signatures_are_exported():
    def ours(hint):
        kind = typing.get_origin(hint) or hint
        if inspect.isclass(kind) and kind.__module__.startswith("geotag"):
            yield kind.__name__
        for part in typing.get_args(hint):
            yield from ours(part)

    owners = [*FUNCTIONS.values(), *CLASSES.values()]
    hints = (
        hint
        for each in owners
        for name, hint in typing.get_type_hints(each, localns=PUBLIC).items()
        if name[0] != "_"
    )
    assert {name for hint in hints for name in ours(hint)} - PUBLIC.keys() == set()


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name):
    shutil.copytree(ROOT / "sample_data", ".", dirs_exist_ok=True)
    test = doctest.DocTestParser().get_doctest(EXAMPLES[name], {"geotag": geotag}, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(test).failed == 0
