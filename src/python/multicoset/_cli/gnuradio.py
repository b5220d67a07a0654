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
    parser.add_argument("--folder", help="for the block (default: where Companion looks)")


def run(flags: argparse.Namespace) -> None:
    block = (resources.files("multicoset") / "gnuradio" / _BLOCK).read_bytes()
    for folder in [Path(flags.folder)] if flags.folder else _block_folders():
        folder.mkdir(parents=True, exist_ok=True)
        with storage.atomic_write(folder / _BLOCK) as stream:
            stream.write(block)
        print_facts({"wrote": str(folder / _BLOCK)})
    print_facts({"next": "reload the blocks in Companion"})


def _block_folders() -> list[Path]:
    """Follow GNU Radio's grc/paths.py and gr::paths::persistent.

    Since 3.10.10, Companion uses the state folder if it exists, and else the legacy folder if that
    does. Earlier versions use only the legacy folder.
    """
    variable = os.environ.get
    if chosen := variable("GRC_HIER_PATH"):
        return [Path(chosen)]
    home = Path(variable("HOME") or variable("APPDATA") or Path.home())
    states = Path(variable("XDG_STATE_HOME") or home / ".local" / "state")
    state = Path(variable("GR_STATE_PATH") or states / "gnuradio")
    legacy = Path.home() / ".grc_gnuradio"
    return [folder for folder in (state, legacy) if folder.exists()] or [legacy]
