"""The GNU Radio block, for flowgraphs that import it from here. See docs/gnuradio.md."""

from multicoset.gnuradio import FLOOR, MulticosetSpectrum

__all__ = ["FLOOR", "MulticosetSpectrum"]
