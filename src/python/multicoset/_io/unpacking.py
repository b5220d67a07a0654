"""Words of a wide bus, which each hold several samples with the oldest in the lowest bits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._support.checks import Array
from .._support.phrases import phrase
from .tracks import Capture, Track

WIDEST_SAMPLE = 32


def samples_per_word(word_bits: int, bits: int) -> int:
    if word_bits % bits:
        text = "its words of {word} bits do not divide into samples of {bits}; check {unpack}"
        raise ValueError(phrase(text, word=word_bits, bits=bits))
    return word_bits // bits


def of_integers(words: Sequence[int], word_bits: int, bits: int, is_signed: bool) -> Array:
    """Return the samples in Python's integers, which may be of any width."""
    shifts = range(0, samples_per_word(word_bits, bits) * bits, bits)
    values = np.array(
        [word >> shift & (1 << bits) - 1 for word in words for shift in shifts], float
    )
    return values - (values >= 1 << bits - 1) * 2.0**bits * is_signed


def of_capture(capture: Capture, bits: int) -> tuple[Capture, int]:
    """Return a binary file's words as signed samples, and how many each word holds."""
    track = capture.track
    if track.dtype.kind not in "iu" or track.length is None:
        raise ValueError(phrase("{unpack} is for real integers in a file; leave it out"))
    count = samples_per_word(8 * track.dtype.itemsize, bits)
    dtype, length = np.dtype(f"i{max(1, bits // 8)}"), track.length * count
    # Each sample goes to the top of a word, and then down to the top of its own type.
    lifts = np.arange(64 - bits, 63 - count * bits, -bits).astype(np.uint64)[:, None]

    def read(start: int, stop: int) -> Array:
        words = track.read(start // count, -(-stop // count)).astype(np.uint64)
        tops = (
            words[:, None] << lifts >> np.uint64(64 - bits) << np.uint64(8 * dtype.itemsize - bits)
        )
        return tops.astype(dtype).reshape(-1, track.streams)[start % count :][: stop - start]

    unpacked = Track(dtype, track.streams, length, read)
    start, index = capture.start * count, capture.stream_index * count
    return capture._replace(track=unpacked, start=start, stream_index=index), count
