"""The package's layering, and its public surface."""

import ast
import inspect
import re
from graphlib import CycleError, TopologicalSorter
from importlib.metadata import version
from pathlib import Path

import pytest

import multicoset as mc

PACKAGE = Path(mc.__file__).parent
# A folder may import from itself, and from the rows below its own.
LAYERS = [
    {"__main__"},
    {"_cli", "gnuradio"},
    {"__init__"},
    {"_released"},
    {"_monitor"},
    {"_api"},
    {"_io", "signals"},
    {"_survey", "_design", "_calibration", "_extraction"},
    {"_statistics", "_tiles"},
    {"_solvers"},
    {"_covariance"},
    {"_frontend"},
    {"_sampler"},
    {"_plots"},
    {"_support"},
    {"_core"},
]


def sources():
    return {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_text("utf-8")
        for path in PACKAGE.rglob("*.py")
    }


def imports(modules):
    """Return what each module imports, inside functions and for type checkers too."""
    known = {*modules, "_core"}

    def resolve(parts):
        choices = (".".join(parts), ".".join([*parts, "__init__"]))
        return next((name for name in choices if name in known), None) or resolve(parts[:-1])

    def targets(name, node):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = name.split(".")[: -node.level] + (node.module.split(".") if node.module else [])
            return [[*base, alias.name] for alias in node.names]
        prefix = [node.module] if isinstance(node, ast.ImportFrom) else []
        paths = [".".join([*prefix, alias.name]).split(".") for alias in node.names]
        return [path[1:] for path in paths if path[0] == "multicoset"]

    return {
        name: {
            resolve(parts)
            for node in ast.walk(ast.parse(text))
            if isinstance(node, ast.Import | ast.ImportFrom)
            for parts in targets(name, node)
        }
        for name, text in modules.items()
    }


def check_layering(modules):
    graph = imports(modules)
    TopologicalSorter(graph).prepare()
    depth = {name: row for row, names in enumerate(LAYERS) for name in names}
    for name, imported in graph.items():
        folder = name.split(".")[0]
        for other in {target.split(".")[0] for target in imported} - {folder}:
            assert depth[other] > depth[folder], f"{name} imports {other}"


def test_imports_run_one_way_and_form_no_cycle():
    check_layering(sources())


@pytest.mark.parametrize(
    ("module", "line", "error"),
    [
        ("_sampler.lags", "from .pattern import Pattern", CycleError),
        ("_solvers.model", "from . import choose", CycleError),
        ("_support.units", "import multicoset", CycleError),
        ("_frontend.windows", "from .._io import datatypes", AssertionError),
    ],
)
def test_an_import_inside_a_function_is_noticed(module, line, error):
    modules = sources()
    modules[module] += f"\ndef late():\n    {line}\n"
    with pytest.raises(error):
        check_layering(modules)


def test_the_command_uses_no_private_attribute():
    used = [
        f"{name}: {ast.unparse(node)}"
        for name, text in sources().items()
        if name.startswith("_cli.")
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)
    ]
    # argparse has no public way to take -311e6 as a value, and no public name for a group.
    assert [use for use in used if not re.search("argparse|_negative_number_matcher", use)] == []


def test_everything_public_is_listed_and_documented():
    # The block's module is imported only by those who use it.
    assert {name for name in vars(mc) if not name.startswith("_")} - {"gnuradio"} == {*mc.__all__}
    for item in (getattr(mc, name) for name in mc.__all__):
        members = vars(item) if inspect.isclass(item) else {}
        methods = [getattr(item, name) for name in members if not name.startswith("_")]
        assert all(inspect.getdoc(part) for part in [item, *filter(callable, methods)]), item


def test_the_version_is_the_distributions():
    assert mc.__version__ == version("multicoset")


def test_no_two_classes_share_a_name():
    trees = [ast.parse(text) for text in sources().values()]
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name in set(names) if names.count(name) > 1] == []
