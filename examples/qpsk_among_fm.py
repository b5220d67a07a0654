"""Find a QPSK link among FM stations, and demodulate it, from a quarter of the samples.

python examples/qpsk_among_fm.py
"""

import numpy as np
import scipy.signal

import multicoset as mc

FS, TUNING, SAMPLES = 20e6, 98e6, 1 << 20
PATTERN = mc.design_pattern(64, channels=16)
# Each station's frequency in MHz, and its SNR in dB over a channel of 200 kHz.
STATIONS = {
    88.9: 40, 90.1: 55, 91.3: 30, 92.5: 45, 93.7: 60, 95.1: 35, 96.3: 50,
    97.5: 25, 99.1: 45, 100.3: 55, 102.9: 40, 104.1: 60, 105.3: 30, 106.7: 50,
}  # fmt: skip
CHANNEL, DEVIATION, AUDIO = 200e3, 75e3, 15e3
# The link lies 25 subbands above one of the strongest stations, which therefore aliases onto it.
LINK, LINK_SNR, BAUD, ROLL_OFF = 101.5125e6, 33, 200e3, 0.35


def root_raised_cosine(frequencies):
    along_edge = np.clip((np.abs(frequencies) / BAUD - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0, 1)
    return np.cos(np.pi / 2 * along_edge)


def simulate(rng):
    """Return the full-rate signal, and the link's data: quarter turns from symbol to symbol."""
    time, frequencies = np.arange(SAMPLES) / FS, np.fft.fftfreq(SAMPLES, 1 / FS)

    def on_air(baseband, frequency, snr):
        power = 10 ** (snr / 10) * CHANNEL / FS / np.mean(np.abs(baseband) ** 2)
        turns = (frequency - TUNING) * time + rng.random()
        return np.sqrt(power) * baseband * np.exp(2j * np.pi * turns)

    x = rng.standard_normal(2 * SAMPLES).view(complex) / np.sqrt(2)
    for megahertz, snr in STATIONS.items():
        audio = np.fft.irfft(
            rng.standard_normal(2 * int(AUDIO / FS * SAMPLES)).view(complex), SAMPLES
        )
        phase = 2 * np.pi * np.cumsum(DEVIATION * audio / np.abs(audio).max()) / FS
        x += on_air(np.exp(1j * phase), megahertz * 1e6, snr)

    pulses = np.zeros(SAMPLES, complex)
    symbols = pulses[37 :: round(FS / BAUD)]
    data = rng.integers(4, size=len(symbols))
    symbols[:] = 1j ** np.cumsum(data)
    x += on_air(np.fft.ifft(np.fft.fft(pulses) * root_raised_cosine(frequencies)), LINK, LINK_SNR)
    return x.astype(np.complex64), data


def fourth_power_line(z, rate):
    """Return the share of z⁴ in its strongest line, and the carrier that would put it there."""
    lines = np.abs(np.fft.fft(z**4, 16 * len(z))) ** 2
    return 16 * lines.max() / lines.sum(), np.fft.fftfreq(len(lines), 4 / rate)[lines.argmax()]


def demodulate(z, rate):
    """Return the symbols, knowing only the baud rate and the pulse."""
    z = scipy.signal.resample(z, 8 * len(z))
    rate, time = 8 * rate, np.arange(len(z)) / (8 * rate)
    z = z * np.exp(-2j * np.pi * fourth_power_line(z, rate)[1] * time)
    z = np.fft.ifft(np.fft.fft(z) * root_raised_cosine(np.fft.fftfreq(len(z), 1 / rate)))
    # The envelope peaks once a symbol (Oerder and Meyr's timing estimate).
    delay = -np.angle(np.abs(z) ** 2 @ np.exp(-2j * np.pi * BAUD * time)) / (2 * np.pi) % 1
    symbols = np.interp(np.arange(delay / BAUD, time[-1], 1 / BAUD), time, z)
    return symbols * np.exp(-1j * np.angle(np.mean(symbols**4)) / 4) / np.abs(symbols).mean()


def receive(y):
    """Return each emitter with its waveform, and the one that looks most like QPSK."""
    found = []
    for emitter in mc.survey(y, PATTERN, FS, center_frequency=TUNING).emitters:
        # A 99% bandwidth leaves out a signal's skirts.
        margin = 0.1 * (emitter.high - emitter.low)
        band = (emitter.low - margin, emitter.high + margin)
        found.append((emitter, mc.extract(y, PATTERN, FS, band=band, center_frequency=TUNING)))
    return found, max(found, key=lambda pair: fourth_power_line(*pair[1])[0])


def symbol_errors(symbols, data):
    """Return how many of the turns between symbols are wrong, and how many there are.

    The record's ends cut the pulses of the first and the last two symbols, which are left out.
    """
    turns = np.diff(np.rint(np.angle(symbols[2:-2]) / (np.pi / 2))) % 4
    return np.count_nonzero(turns != data[3 : len(turns) + 3]), len(turns)


def main():
    x, data = simulate(np.random.default_rng(0))
    found, (link, waveform) = receive(mc.sample(x, PATTERN))
    print("centre (MHz)  width (kHz)  SNR of the waveform (dB)")
    for emitter, one in found:
        width, kind = (emitter.high - emitter.low) / 1e3, "  QPSK" * (emitter is link)
        print(f"{emitter.center / 1e6:12.3f}{width:13.0f}{one.snr:26.1f}{kind}")
    errors, count = symbol_errors(demodulate(*waveform), data)
    print(f"{errors} errors in {count} symbols, from {PATTERN.average_rate():.0%} of the samples")


if __name__ == "__main__":
    main()
