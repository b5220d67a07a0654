"""Count right answers on two published kinds of scene, beside MUSIC and simultaneous OMP.

The scenes follow the recipes of the SigChord and WSSNet papers, and are not their data sets. Both
peers are told the number of bands, and work on the covariance after delays by FFT.

Run it as ``python examples/comparisons.py [--frames N] [--plot FILE]``.
"""

import argparse
import warnings

import numpy as np

import multicoset as mc

PERIOD = 40
SIGCHORD = mc.Pattern(PERIOD, [3, 4, 8, 9, 11, 19, 22, 31])
SNRS_DB = (-10, -5, 0, 5, 10, 20, 30)


def complex_noise(rng, shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def sampled(rng, x, pattern, snr_db):
    """Add white noise, `snr_db` under the whole signal's power."""
    y = mc.sample(x, pattern)
    noise_power = np.mean(np.abs(x) ** 2, axis=-1)[:, None, None] / 10 ** (snr_db / 10)
    return y + np.sqrt(noise_power) * complex_noise(rng, y.shape)


def some_of(rng, frames, count, among):
    """Return masks of subbands 0 to L − 1, with `count` of the first `among` set."""
    ranks = rng.random((frames, among)).argsort(axis=1)
    return np.pad(ranks < count, ((0, 0), (0, PERIOD - among)))


def filled_bands(rng, frames, snr_db, samples=2400):
    """After SigChord: six of the first 16 subbands hold flat noise, of amplitude 0.5 to 1."""
    truth = some_of(rng, frames, 6, 16)
    lines = np.zeros((frames, PERIOD, samples), complex)
    lines[truth] = rng.uniform(0.5, 1, (6 * frames, 1)) * complex_noise(rng, (6 * frames, samples))
    return sampled(rng, np.fft.ifft(lines.reshape(frames, -1)), SIGCHORD, snr_db), truth


def sinc_pulses(rng, frames, snr_db, pattern, samples=64):
    """After WSSNet: twelve subbands each hold one sinc pulse, at a random time."""
    truth = some_of(rng, frames, 12, PERIOD)
    t = np.arange(PERIOD * samples) / PERIOD
    x = np.zeros((frames, len(t)), complex)
    for bands in np.nonzero(truth)[1].reshape(frames, 12).T:
        carriers = np.exp(2j * np.pi * (np.arange(PERIOD)[:, None] + 0.5) * t)[bands]
        x += np.sinc(t - rng.uniform(0, samples, (frames, 1))) * carriers
    return sampled(rng, x, pattern, snr_db), truth


def covariance_by_fft(y, pattern):
    samples = y.shape[-1]
    turns = np.outer(pattern.offsets, np.arange(samples)) / (PERIOD * samples)
    z = np.fft.fft(y) * np.exp(-2j * np.pi * turns)
    return z @ z.conj().swapaxes(-1, -2) / samples**2


def steering(pattern, among):
    return np.exp(2j * np.pi * np.outer(pattern.offsets, np.arange(among)) / PERIOD)


def strongest(scores, count):
    return (-scores).argsort(axis=-1).argsort(axis=-1) < count


def music(covariance, columns, count):
    """Take the columns that lie nearest to the signals' subspace."""
    noise = np.linalg.eigh(covariance)[1][..., :-count]
    return strongest(-np.linalg.norm(noise.conj().swapaxes(-1, -2) @ columns, axis=-2), count)


def simultaneous_omp(covariance, columns, count):
    """Take the column that explains most of what is left, and project it out."""
    chosen = np.zeros((len(covariance), columns.shape[1]), bool)
    left, frames = np.repeat(columns[None], len(covariance), axis=0), np.arange(len(covariance))
    for _ in range(count):
        explained = (left.conj() * (covariance @ left)).real.sum(axis=1)
        best = np.where(chosen, -1, explained).argmax(axis=1)
        chosen[frames, best] = True
        unit = left[frames, :, best, None]
        unit /= np.linalg.norm(unit, axis=1, keepdims=True)
        left = left - unit @ (unit.conj().swapaxes(1, 2) @ left)
    return chosen


def from_zero(values):
    """Put a spectrum's values in the papers' order, subbands 0 to L − 1."""
    return np.fft.ifftshift(values, axes=-1)


def peers(y, pattern, among, count):
    problem = covariance_by_fft(y, pattern), steering(pattern, among), count
    return {"MUSIC": music(*problem), "simultaneous OMP": simultaneous_omp(*problem)}


def after_sigchord(snr_db, frames, seed=0):
    """Return the share of frames in which each method is exactly right on the 16 subbands."""
    y, truth = filled_bands(np.random.default_rng([1, seed]), frames, snr_db)
    found = {
        f'occupied(), "{solver}"': from_zero(
            mc.estimate(y, SIGCHORD, solver=solver, grid="edges").occupied()
        )[:, :16]
        for solver in ("nnls", "ml")
    } | peers(y, SIGCHORD, 16, 6)
    return {name: np.mean((mask == truth[:, :16]).all(axis=1)) for name, mask in found.items()}


def after_wssnet(snr_db, frames, seed=0):
    """Return the share of true bands among each method's 12, for one random pattern."""
    rng = np.random.default_rng([2, seed])
    pattern = mc.Pattern(PERIOD, rng.choice(PERIOD, 16, replace=False))
    y, truth = sinc_pulses(rng, frames, snr_db, pattern)
    found = {}
    for name, bank in (("ideal bank", mc.FilterBank.ideal()), ("default bank", None)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mc.RankWarning)  # A random pattern may miss a lag.
            power = mc.estimate(y, pattern, filter_bank=bank, grid="edges").power
        found[f'"nnls", {name}'] = strongest(from_zero(power), 12)
    found |= peers(y, pattern, PERIOD, 12)
    return {name: np.mean(mask[truth]) for name, mask in found.items()}


def curves(scene, frames, runs=10):
    """Return each method's percentage at each SNR."""
    table = [[scene(snr, -(-frames // runs), seed) for seed in range(runs)] for snr in SNRS_DB]
    return {name: [100 * np.mean([r[name] for r in row]) for row in table] for name in table[0][0]}


def plot(results, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    for ax, (title, table) in zip(axes, results.items(), strict=True):
        for name, shares in table.items():
            ax.plot(SNRS_DB, shares, "o-", label=name)
        ax.set(title=title, xlabel="SNR in all (dB)", ylabel="%")
        ax.grid(alpha=0.3)
        ax.legend()
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1000)
    parser.add_argument("--plot", default="comparisons.png")
    flags = parser.parse_args()
    results = {
        "After SigChord: frames exactly right": curves(after_sigchord, flags.frames),
        "After WSSNet: true bands among 12": curves(after_wssnet, flags.frames),
    }
    for title, table in results.items():
        print(f"{title:<38}" + "".join(f"{snr:>4} dB" for snr in SNRS_DB))
        for name, shares in table.items():
            print(f"  {name:<36}" + "".join(f"{share:7.1f}" for share in shares))
    plot(results, flags.plot)


if __name__ == "__main__":
    main()
