"""The stored form of an Estimator: a JSON header and plain arrays, in an NPZ file."""

from __future__ import annotations

import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._frontend.options import Options
from .._support import checks, storage
from .._support.checks import Array
from .bursts import States
from .running_sums import RunningSums
from .stream import StreamState


def encode(options: Options, state: StreamState) -> tuple[dict[str, Any], dict[str, Array]]:
    running = state.running
    counts = {
        "samples": state.samples,
        "groups": running.groups,
        "weights": running.weights,
        "squared_weight": running.squared_weight,
    }
    arrays = {"sums": np.array(running.sums), "pending": state.pending, "opening": state.opening}
    present = {name: array for name, array in arrays.items() if array is not None}
    # Optional, so the version stays: the other sums are complete without the states of bursts.
    for record, states in enumerate(state.states):
        present |= {f"{name} {record}": array for name, array in states._asdict().items()}
    return storage.wrap("checkpoint", options.to_fields() | counts, options.version), present


def decode(document: Any, arrays: Mapping[str, Array]) -> tuple[Options, StreamState]:
    header = storage.unwrap("checkpoint", document)
    options = Options.from_fields(header)
    running = RunningSums(
        tuple(arrays["sums"]),
        tuple(checks.non_negative("each weight", weight) for weight in header["weights"]),
        checks.non_negative("squared_weight", header["squared_weight"]),
        checks.integer("groups", header["groups"], 0),
    )
    samples = checks.integer("samples", header["samples"], 0)
    states = tuple(
        States(*(arrays[f"{name} {record}"] for name in States._fields))
        for record in range(sum(name.startswith("signatures ") for name in arrays))
    )
    state = StreamState(running, samples, arrays.get("pending"), arrays.get("opening"), states)
    if not _is_consistent(options, state):
        raise ValueError("its arrays do not match its header")
    return options, state


def _is_consistent(options: Options, state: StreamState) -> bool:
    front_end, channels = options.front_end(), options.pattern.channels
    running, pending, opening = state.running, state.pending, state.opening
    if pending is None:
        return not (state.samples or running.groups or running.sums)
    records = [pending] + ([] if opening is None else [opening])
    bins = front_end.bin_shape(pending.dtype.kind != "c")
    shape = (*pending.shape[:-2], *bins, channels, channels)
    return (
        all(a.dtype.kind in "fc" and np.isfinite(a).all() for a in [*records, *running.sums])
        and all(a.shape[:-1] == (*pending.shape[:-2], channels) for a in records)
        and all(a.shape[-1] <= state.samples for a in records)
        and pending.shape[-1] < front_end.span
        and len(running.sums) == len(running.weights)
        and all(total.shape == shape for total in running.sums)
        and len(state.states)
        == math.prod(pending.shape[:-2]) * bool(running.groups and state.states)
        and all(_are_valid(states, (*bins, channels, channels)) for states in state.states)
        # With no group yet, there are at most a merged short record and the pending samples.
        and (
            state.samples >= front_end.span
            if running.groups
            else state.samples < 2 * front_end.span
        )
        and (running.groups > 0) == (sum(running.weights) * running.squared_weight > 0)
    )


def _are_valid(states: States, shape: tuple[int, ...]) -> bool:
    count = states.weights.size
    shapes = [(count, *shape[-2:]), (count, *shape), (count,), (count,)]
    return (
        [array.shape for array in states] == shapes
        and all(array.dtype in (float, complex) and np.isfinite(array).all() for array in states)
        and all(w.dtype == float and count and w.min() > 0 for w in states[2:])
    )


def save(
    path: storage.PathLike, options: Options, state: StreamState, fingerprint: str | None = None
) -> None:
    header, arrays = encode(options, state)
    header["fingerprint"] = fingerprint  # of the recording, where the command wrote the checkpoint
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    members: dict[str, Any] = {"header": text, **arrays}
    with storage.atomic_write(path) as file:
        np.savez(file, **members)


def load(path: storage.PathLike) -> tuple[Options, StreamState, str | None]:
    with open(path, "rb") as file, storage.loading("checkpoint", path):
        try:
            with zipfile.ZipFile(file) as archive:
                arrays = {
                    member.filename.removesuffix(".npy"): _read_array(archive, member)
                    for member in archive.infolist()
                }
        except Exception as error:  # zipfile and NumPy raise many kinds for a damaged file
            raise ValueError(f"it is damaged, or is not a checkpoint ({error})") from None
        header = storage.parse_json(arrays["header"].tobytes())
        return *decode(header, arrays), header["fingerprint"]


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    """Read a member whole, which checks its CRC, and allocate no more than it holds."""
    if member.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{member.filename} is compressed")
    with archive.open(member) as stream:
        shape, fortran_order, dtype = storage.read_npy_header(stream)
        values = np.frombuffer(stream.read(), dtype, math.prod(shape))
    return values.reshape(shape, order="F" if fortran_order else "C")
