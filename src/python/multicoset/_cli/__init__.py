"""The ``multicoset`` command."""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from . import calibrate, demo, design, estimate, extract, gnuradio, spectrogram, survey
from .terminal import (
    Parser,
    complain,
    current,
    explain,
    is_broken_pipe,
    spell_plainly_where_needed,
    stop_on_signal,
)

COMMANDS = (survey, demo, estimate, spectrogram, extract, design, calibrate, gnuradio)
_EXAMPLES = """\
examples:
  multicoset survey capture.sigmf-meta --plot survey.png
  multicoset demo
  multicoset estimate capture.sigmf-meta --period 64 -o spectrum.csv --plot spectrum.png
  multicoset design --rate 2e9 --resolution 5e6 -o pattern.json
  multicoset estimate lanes.npy --pattern pattern.json --rate 2e9 --solver ml --holes

Each command has a --help of its own.
"""
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def build_parser() -> Parser:
    parser = Parser(
        prog="multicoset",
        description="Power spectra from multi-coset (periodic, nonuniform, sub-Nyquist) samples.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"multicoset {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        name = command.__name__.rpartition(".")[2]
        summary = command.__doc__
        child = commands.add_parser(
            name, help=summary, description=summary, epilog=command.EXAMPLES
        )
        command.add_arguments(child)
        child.set_defaults(run=command.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    spell_plainly_where_needed()
    flags = build_parser().parse_args(arguments)
    current.flags, current.has_files_to_write, current.output_error = vars(flags), False, None
    current.input_failures = {}
    # Pictures go to files, so no window system is needed.
    os.environ.setdefault("MPLBACKEND", "agg")

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = _show_warning
        try:
            with stop_on_signal(None):
                flags.run(flags)
            for failure in current.input_failures.values():
                raise failure
            if current.output_error:
                raise current.output_error
            sys.stdout.flush()
        except KeyboardInterrupt:
            with contextlib.suppress(OSError):  # The terminal may have gone.
                print("multicoset: interrupted", file=sys.stderr)
            return _INTERRUPTED
        except Exception as error:
            if is_broken_pipe(error):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return _BROKEN_PIPE
            # Too few samples may only follow from input that went bad.
            for cause in dict.fromkeys([*current.input_failures.values(), error]):
                complain("error", explain(cause))
            return 1
    return 0


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    complain("warning", message if isinstance(message, str) else explain(message))
