"""A GNU Radio block that turns a multi-coset sampler's lanes into spectrum vectors.

``multicoset gnuradio`` adds it to GNU Radio Companion.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import Calibration, Estimator, Pattern
from .._support import checks
from .._support.checks import Array
from .._support.storage import PathLike

try:
    from gnuradio.gr import basic_block
except ImportError:  # This module still imports, for help() and tools that walk the package.

    class basic_block:  # type: ignore[no-redef]
        def __init__(self, **_: object) -> None:
            raise ImportError("the block needs GNU Radio, in the same Python; see docs/gnuradio.md")


__all__ = ["MulticosetSpectrum"]

FLOOR = 1e-30  # a density, so that an estimate of zero still has a level


class MulticosetSpectrum(basic_block):  # type: ignore[misc]
    """One input for each offset, and one vector of ``period * zoom`` densities for each frame.

    A vector runs from the lowest frequency up.

    Parameters
    ----------
    period : int
        L, in Nyquist periods. The spectrum has this many subbands.
    offsets : sequence of float
        One for each input, as for `Pattern`.
    samp_rate : float
        The Nyquist rate, which is L times each lane's rate.
    frame : int
        The samples of one lane behind each vector.
    zoom : int
        Frequencies per subband.
    solver : str
        As for `estimate`.
    time_constant : float
        In seconds. Above 0, earlier frames fade out gradually.
    is_complex : bool
        Whether the inputs are complex, or else real.
    decibels : bool
        Whether the output is in dB/Hz, or else in power per hertz.
    calibration : Calibration, str or path-like, optional
        The sampler's faults, or the file that holds them.
    """

    def __init__(
        self,
        period: int = 13,
        offsets: Sequence[float] = (0, 1, 3, 9),
        samp_rate: float = 1.0,
        frame: int = 4096,
        zoom: int = 1,
        solver: str = "nnls",
        time_constant: float = 0.0,
        is_complex: bool = True,
        decibels: bool = True,
        calibration: Calibration | PathLike | None = None,
    ) -> None:
        if not isinstance(calibration, Calibration):
            calibration = Calibration.load(calibration) if calibration else None
        pattern = Pattern(period, offsets)
        self._estimator = Estimator(
            pattern,
            samp_rate,
            calibration=calibration,
            zoom=zoom,
            time_constant=time_constant or None,
            bursts=solver == "adaptive",
        )
        self._frame = self._missing = checks.integer("frame", int(frame), 1)
        self._solver, self._fades, self._decibels = solver, bool(time_constant), decibels
        lane = np.complex64 if is_complex else np.float32
        # A mistake should show now, and not in the scheduler's thread once samples flow.
        self._estimator.update(np.zeros((pattern.channels, self._frame), lane)).spectrum(solver)
        self._estimator.reset()
        super().__init__(
            name="Multi-coset spectrum",
            in_sig=[lane] * pattern.channels,
            out_sig=[(np.float32, period * zoom)],
        )
        self.set_relative_rate(1, self._frame)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """The estimator takes chunks of any size, so a frame need not fit in a buffer."""
        return [1] * ninputs

    def general_work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        count = min(self._missing, *map(len, input_items))
        self._estimator.update(np.stack([lane[:count] for lane in input_items]))
        self.consume_each(count)
        self._missing -= count
        if self._missing:
            return 0
        density = self._estimator.spectrum(self._solver).density
        output_items[0][0] = (
            10 * np.log10(np.maximum(density, FLOOR)) if self._decibels else density
        )
        self._missing = self._frame
        if not self._fades:
            self._estimator.reset()
        return 1
