"""Sweep the constants of the frame-by-frame fit, and print the waterfall's error and time for each.

    python tools/tune_tiles.py BUILD [NAME...]

BUILD is a CMake build folder of this checkout. Each number of the named constants, by default all
from kFirstScale on, is scaled down and up in turn. The source is put back afterwards.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src/cpp/tiles/fit.cpp"
FACTORS = 0.7, 1.4
MEASURE = """
import time, numpy as np, multicoset as mc, moving_signals, scenes
signals = [make(seed).x for make in (scenes.crowded, scenes.beside_hoppers) for seed in range(2)]
patterns, start = (mc.design_pattern(64, channels=16), mc.design_pattern(64)), time.process_time()
errors = np.mean([moving_signals.errors(x, one) for x in signals for one in patterns], axis=0)
print("{:.3f} dB, {:.3f}% ghosts,".format(*errors), f"{time.process_time() - start:.1f} s")
"""


def variants(text: str, names: list[str]) -> Iterator[tuple[str, str]]:
    yield "as it is", text
    start, stop = text.index("kFirstScale"), text.index("}  // namespace")
    for constant in re.compile(r"(k\w+)( = [\d.]+f|\{.*?\})").finditer(text, start, stop):
        for number in re.compile(r"\d+\.\d+").finditer(text, *constant.span(2)):
            for value in (factor * float(number[0]) for factor in FACTORS):
                if constant[1] in names or not names:
                    changed = f"{text[: number.start()]}{value:.4f}{text[number.end() :]}"
                    yield f"{constant[1]}: {value:.3g} for {number[0]}", changed


def main(build: Path, names: list[str]) -> None:
    original = SOURCE.read_text()
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(ROOT / "src/python/multicoset", Path(folder, "multicoset"))
        script = f"import sys; sys.path[:0] = {[folder, str(ROOT / 'examples')]}\n{MEASURE}"
        try:
            for label, text in variants(original, names):
                SOURCE.write_text(text)
                subprocess.run(["cmake", "--build", build], check=True, capture_output=True)
                shutil.copy(next(build.glob("_core*")), package)
                print(label, end=": ", flush=True)
                subprocess.run([sys.executable, "-c", script], check=True)
        finally:
            SOURCE.write_text(original)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
