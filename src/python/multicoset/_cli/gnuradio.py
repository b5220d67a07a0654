"""Add the spectrum block to GNU Radio Companion."""

from __future__ import annotations

import argparse
import os
from importlib import resources
from pathlib import Path

from .._support import storage
from .terminal import print_facts

EXAMPLES = """\
examples:
  multicoset gnuradio
  multicoset gnuradio --folder /usr/local/share/gnuradio/grc/blocks
"""
_BLOCK = "multicoset_spectrum.block.yml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--folder", help="where Companion looks for blocks (default: ~/.grc_gnuradio)"
    )


def run(flags: argparse.Namespace) -> None:
    folder = Path(flags.folder or os.environ.get("GRC_HIER_PATH") or Path.home() / ".grc_gnuradio")
    folder.mkdir(parents=True, exist_ok=True)
    with storage.atomic_write(folder / _BLOCK) as stream:
        stream.write((resources.files("multicoset") / "gnuradio" / _BLOCK).read_bytes())
    print_facts({"wrote": str(folder / _BLOCK), "next": "reload the blocks in Companion"})
