"""The package's layering, and its public surface."""

import ast
import inspect
from importlib.metadata import version
from pathlib import Path

import multicoset as mc

PACKAGE = Path(mc.__file__).parent
# A module may import from its own layer and those after it.
LAYERS = [
    {"__main__", "_cli"},
    {"__init__", "_files", "_plots"},
    {"_estimation", "_calibrate", "_lost_channel", "signals"},
    {"_solvers", "_patterns", "_stages", "_filter_bank", "_windows", "_samples", "_calibration"},
    {"_core", "_checks", "_runtime", "_storage", "_units", "_warnings", "__version__"},
]


def test_imports_run_one_way():
    layer = {name: depth for depth, names in enumerate(LAYERS) for name in names}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        # Methods such as Spectrum.plot reach up, but only when called.
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                names = [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                assert all(layer[name] >= layer[parts[0]] for name in names), (path, names)


def test_everything_public_is_listed_and_documented():
    assert sorted(name for name in vars(mc) if not name.startswith("_")) == sorted(mc.__all__)
    for item in (getattr(mc, name) for name in mc.__all__):
        members = vars(item) if inspect.isclass(item) else {}
        methods = [getattr(item, name) for name in members if not name.startswith("_")]
        assert all(inspect.getdoc(part) for part in [item, *filter(callable, methods)]), item


def test_the_version_is_the_distributions():
    assert mc.__version__ == version("multicoset")
