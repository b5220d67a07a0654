"""Run the block under GNU Radio's scheduler. `tools/gnuradio` sets this up and calls it."""

import sys

import numpy as np
from gnuradio import blocks, gr

import multicoset as mc
from gnuradio_block import MulticosetSpectrum
from multicoset import signals

FS, FRAMES = 20e6, 4
PATTERN = mc.design_pattern(64, channels=16)
TOLERANCE_DB = 0.01
# The frames are shorter and longer than GNU Radio's buffers, and divide none of them.
CASES = [
    {"frame": 3000},
    {"frame": 20_001, "is_complex": False, "decibels": False},
    {"frame": 5000, "zoom": 4, "solver": "ml"},
    {"frame": 5000, "zoom": 8, "solver": "adaptive"},
    {"frame": 3000, "time_constant": 0.02},
]


def from_flowgraph(x, settings):
    """Split a full-rate stream into its phases, and give the block those that the pattern keeps."""
    is_complex = np.iscomplexobj(x)
    graph, size = gr.top_block(), x.itemsize
    source = (blocks.vector_source_c if is_complex else blocks.vector_source_f)(x.tolist())
    phases = blocks.stream_to_streams(size, PATTERN.period)
    spectrum = MulticosetSpectrum(PATTERN.period, PATTERN.offsets, FS, **settings)
    length = PATTERN.period * settings.get("zoom", 1)
    sink, unused = blocks.vector_sink_f(length), blocks.null_sink(size)
    graph.connect(source, phases)
    for lane, offset in enumerate(PATTERN.offsets):
        graph.connect((phases, offset), (spectrum, lane))
    for port, offset in enumerate(sorted({*range(PATTERN.period)} - {*PATTERN.offsets})):
        graph.connect((phases, offset), (unused, port))
    graph.connect(spectrum, sink)
    graph.run()
    vectors = np.reshape(sink.data(), (-1, length))
    return vectors if settings.get("decibels", True) else 10 * np.log10(vectors)


def from_library(x, frame, zoom=1, solver="nnls", time_constant=None, **_):
    frames = np.split(mc.sample(x, PATTERN)[:, : FRAMES * frame], FRAMES, axis=1)
    if time_constant is None:
        spectra = [mc.estimate(y, PATTERN, FS, zoom=zoom, solver=solver) for y in frames]
    else:
        estimator = mc.Estimator(PATTERN, FS, zoom=zoom, time_constant=time_constant)
        spectra = [estimator.update(y).spectrum(solver) for y in frames]
    return 10 * np.log10([spectrum.density for spectrum in spectra])


def check_compiled_example():
    """Run what grcc made of the example, with a calibration file, and tap its lanes."""
    from multicoset_example import multicoset_example

    pattern = mc.Pattern(11, [0, 1, 2, 4, 7])
    faults = mc.Calibration(pattern, gains=[2] * 5)
    faults.save("faults.json")
    for file, calibration in (("", None), ("faults.json", faults)):
        graph, tap = multicoset_example(calibration=file), blocks.vector_sink_c()
        graph.connect(graph.head, tap)
        graph.run()
        graph.output.close()
        frames = np.split(mc.sample(np.array(tap.data(), np.complex64), pattern), 8, axis=1)
        s = mc.estimate(frames, pattern, 11e6, zoom=4, solver="ml", calibration=calibration)
        found = np.fromfile("spectra.f32", np.float32).reshape(-1, 44)
        compare(f"the example, calibration={file!r}", found, 10 * np.log10(s.density))


def compare(name, found, expected):
    if found.shape != expected.shape:
        sys.exit(f"{name}: got vectors of shape {found.shape}, not {expected.shape}")
    difference = np.abs(found - expected).max()
    print(f"{name}: {len(found)} vectors, within {difference:.1e} dB")
    if not difference < TOLERANCE_DB:
        sys.exit(f"that is more than {TOLERANCE_DB} dB")


def main():
    print(f"GNU Radio {gr.version()}, NumPy {np.__version__}")
    for settings in CASES:
        real = not settings.get("is_complex", True)
        scene = signals.white(real=real) + signals.band(3e6, 1e6, 0.5, fs=FS, real=real)
        samples = (FRAMES * settings["frame"] + 123) * PATTERN.period
        x = scene.full_rate(samples, seed=0).astype(np.float32 if real else np.complex64)
        compare(settings, from_flowgraph(x, settings), from_library(x, **settings))
    check_compiled_example()


if __name__ == "__main__":
    main()
