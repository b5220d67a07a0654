"""Sphinx's settings. The pages are plain Markdown, so that they also read well in a checkout."""

import inspect
import re
from pathlib import Path

import multicoset

project = "multicoset"
release = multicoset.__version__
copyright = "the multicoset developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme = "furo"
html_title = f"multicoset {release}"
html_show_sourcelink = False
myst_heading_anchors = 3
smartquotes = False  # which would turn the -- of a flag into a dash, and curl a string's quotes

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False

README = Path(__file__).parents[1] / "README.md"


def start_with_the_readme(app, page, source):
    if page == "index":
        app.env.note_dependency(README)
        readme = re.sub(r"\]\((?!http|#)", "](../", README.read_text("utf-8"))
        source[0] = readme.replace("](../docs/", "](") + "\n" + source[0]
    source[0] = source[0].replace("](../README.md", "](index.md")


def add_overview(app, page, source):
    def table(title, is_kind):
        names = [name for name in multicoset.__all__ if is_kind(getattr(multicoset, name))]
        rows = "".join(f"   ~multicoset.{name}\n" for name in names)
        return f"## {title}\n\n```{{eval-rst}}\n.. autosummary::\n   :nosignatures:\n\n{rows}```\n"

    if page == "api":
        tables = table("Functions", inspect.isfunction) + table("Classes", inspect.isclass)
        source[0] = re.sub("<!--.*-->", tables, source[0])


def hide_private_parameters(app, kind, name, item, options, signature, returns):
    """A class that documents attributes and no parameters is a result, which users never make."""
    if kind == "class" and "Parameters\n" not in item.__doc__:
        return "", None
    return signature and re.sub(r", \*, _\w+=\w+", "", signature), returns


def setup(app):
    app.connect("source-read", start_with_the_readme)
    app.connect("source-read", add_overview)
    app.connect("autodoc-process-signature", hide_private_parameters, priority=400)
