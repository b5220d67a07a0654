"""The docs' examples run, their links hold, and every public name has a complete docstring."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
from numpydoc.validate import validate

import multicoset as mc
from multicoset import _cli

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
MODULES = [
    m.name for m in pkgutil.walk_packages(mc.__path__, "multicoset.") if "__main__" not in m.name
]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", PAGES[page].read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    if page == "README.md":
        assert f"# {capsys.readouterr().out}" in blocks(page, "python")[0]


def test_the_console_example(command):
    line, *shown, _ = blocks("patterns.md", "console")[0].splitlines()
    assert command(line.removeprefix("$ multicoset"))[1].splitlines()[: len(shown)] == shown


def test_every_command_shown_parses():
    texts = [block for page in PAGES for block in blocks(page, "sh")]
    texts += [module.EXAMPLES for module in _cli.COMMANDS]
    lines = re.findall(r"multicoset ([^#|\n]+)", "".join(texts).replace("\\\n", ""))
    assert len(lines) > 15
    assert all(_cli.build_parser().parse_args(shlex.split(line)).run for line in lines)


def is_ours(item):
    is_code = inspect.isclass(item) or inspect.isfunction(item)
    return is_code and item.__module__.startswith("multicoset")


def test_docstring_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The public names report the package as their module, so no finder may filter by that.
    modules = [importlib.import_module(name) for name in MODULES]
    members = [item for module in modules for item in vars(module).values() if is_ours(item)]
    found = {
        test.docstring: test
        for item in modules + members
        for test in doctest.DocTestFinder(recurse=item not in modules).find(
            item, module=False, extraglobs={"mc": mc, "np": np, item.__name__: item}
        )
    }
    results = [doctest.DocTestRunner().run(test) for test in found.values()]
    assert sum(result.attempted for result in results) > 40
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]+)#?([^)]*)\)", PAGES[page].read_text("utf-8")
    ):
        path = PAGES[page].parent / target
        assert path.exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text("utf-8").lower()


def public_names():
    for module in (mc, mc.signals):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.ismodule(item):
                yield path, item
            for member, value in vars(item).items() if inspect.isclass(item) else ():
                is_code = isinstance(value, property | cached_property) or inspect.isroutine(value)
                if is_code and not member.startswith("_") and member not in fields_of(item):
                    yield f"{path}.{member}", value


def fields_of(kind):
    return getattr(kind, "_fields", ()) if issubclass(kind, tuple) else ()


PUBLIC = dict(public_names())


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings_pass_numpydocs_validation(name):
    item, report = PUBLIC[name], validate(name)
    optional = {"ES01", "SA01"}  # an extended summary, and See Also
    if isinstance(item, property | cached_property) or name.endswith("Warning"):
        optional |= {"EX01", "PR01", "RT01"}
    if "Attributes\n---" in report["docstring"] and "Parameters\n---" not in report["docstring"]:
        optional.add("PR01")  # A result has attributes, and users never construct one.
    private = r"Parameters \{('_\w+',? ?)+\} not documented"
    errors = [error for error in report["errors"] if not re.fullmatch(private, error[1])]
    assert [error for error in errors if error[0] not in optional] == []


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {mc.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
