"""Where a front end's bins lie."""

from __future__ import annotations

import numpy as np

from .._sampler import lags
from .._support.checks import Array
from .interface import FrontEnd


def bin_positions(front_end: FrontEnd, is_real: bool) -> Array:
    (count,) = front_end.bin_shape(is_real) or (1,)
    return np.arange(count) if is_real else np.fft.ifftshift(lags.signed_bands(count))
