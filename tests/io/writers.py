"""Files laid out as instruments and their programs write them."""

import io
import json
import struct
import tarfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import scipy.io


def write(name, data):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return name


def contents(name):
    return Path(name).read_bytes()


def counts(z, dtype, bits=None):
    """Return complex samples as integers of I and Q, with shape (n, 2)."""
    scale = 2.0 ** ((bits or 8 * np.dtype(dtype).itemsize) - 1)
    return np.rint(np.column_stack([z.real, z.imag]) * scale).astype(dtype)


def write_sigmf(data, datatype, captures=({"core:sample_start": 0},), name="x", **fields):
    fields = {key if ":" in key else f"core:{key}": value for key, value in fields.items()}
    fields |= {"core:datatype": datatype, "core:version": "1.2.0", "core:sample_rate": 1e6}
    write(fields.get("core:dataset", f"{name}.sigmf-data"), data)
    metadata = {"global": fields, "captures": captures, "annotations": []}
    return write(f"{name}.sigmf-meta", json.dumps(metadata))


def chunk(name, data, pad=True):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2 * pad)


def wav(*chunks, rate=1_000_000, bits=16, streams=2):
    frame = streams * bits // 8
    fields = struct.pack("<HHIIHH", 1, streams, rate, rate * frame % 2**32, frame, bits)
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", fields) + b"".join(chunks))


def kiwi(pairs, block=512):
    blocks = (pairs[i : i + block].tobytes() for i in range(0, len(pairs), block))
    return wav(*(chunk(b"kiwi", bytes(10)) + chunk(b"data", data) for data in blocks))


def id3(size, version=3):
    footer = version == 4
    header = bytes([version, 0, 0x10 * footer, *(size >> shift & 127 for shift in (21, 14, 7, 0))])
    return b"ID3" + header + (b"TIT2 title" * size)[:size] + (b"3DI" + header) * footer


def auxi(hertz):
    return chunk(b"auxi", struct.pack("<8H16xI128x", 2020, 1, 3, 2, 3, 4, 5, 600, hertz))


def auxi_xml(hertz, encoding="utf-16-le"):
    text = (
        '<?xml version="1.0"?><SDR-XML-Root><Definition UTCSeconds="1577934245" '
        f'RadioCenterFreq="{hertz}"/></SDR-XML-Root>'
    )
    return chunk(b"auxi", text.encode(encoding))


def rcvr(hertz):
    return chunk(b"rcvr", struct.pack("<III22x", hertz, 3, 1577934245))


def sdriq(z, bits, stamp=1577934245600):
    header = struct.pack("<IQQI4x", 1_000_000, 100_000_000, stamp, bits)
    samples = counts(z, "<i2" if bits == 16 else "<i4", bits)
    return header + struct.pack("<I", zlib.crc32(header)) + samples.tobytes()


def iq_tar(values, form="complex", more=""):
    """`values` has one row for each instant."""
    number = values.real.dtype.name
    xml = (
        '<?xml version="1.0"?><RS_IQ_TAR_FileFormat><DateTime>2020-01-02T03:04:05</DateTime>'
        f'<Samples>{len(values)}</Samples><Clock unit="Hz">1e+006</Clock><Format>{form}</Format>'
        f"<DataType>{number}</DataType><DataFilename>x.{number}</DataFilename>{more}<UserData>"
        '<RohdeSchwarz><CenterFrequency unit="Hz">1e8</CenterFrequency></RohdeSchwarz></UserData>'
        "</RS_IQ_TAR_FileFormat>"
    )
    members = {"view.xslt": b"<x/>", f"x.{number}": values.tobytes(), "x.xml": xml.encode()}
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def blue(values, code, order="<", kind=1000, unit=1, frame=0, frame_step=0.0):
    """The samples are padded to a whole block, and keywords follow them."""
    data = values.astype(values.dtype.newbyteorder(order)).tobytes()
    padded = data + b"\x7f" * (512 - len(data) % 512)
    keyword = struct.pack(order + "ihbcd8s", 24, 16, 7, b"D", 1e8, b"RF_FREQ")
    header = b"BLUE" + {"<": b"EEEI", ">": b"IEEE"}[order] * 2
    place = (1 + len(padded) // 512, len(keyword), 512, len(data))
    header += struct.pack(order + "12xiiddi2s2xd", *place, kind, code, 2209086245)
    adjunct = struct.pack(order + "ddiidd", 0, 1e-6, unit, frame, 0, frame_step)
    return header.ljust(256, b"\0") + adjunct.ljust(256, b"\0") + padded + keyword


def digital_rf(name, values, index=((0, 0),), is_continuous=1):
    if values.dtype.kind == "i":
        values = values.view([("r", values.dtype), ("i", values.dtype)])
    with h5py.File(name, "w") as file:
        file["rf_data"], file["rf_data_index"] = values.reshape(-1, 1), np.array(index, "u8")
        file["rf_data"].attrs.update(
            sample_rate_numerator=[3_000_000],
            sample_rate_denominator=[3],
            is_continuous=[is_continuous],
        )
    return name


def matlab(name, variables, **options):
    scipy.io.savemat(name, variables, **options)
    return name


def mat_element(kind, data, order="<"):
    return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_matrix(name, number_class, values, stored_type, order="<"):
    parts = [(6, struct.pack(order + "II", number_class, 0))]
    parts += [(5, struct.pack(order + "ii", len(values), 1)), (1, name)]
    parts += [(stored_type, values.tobytes())]
    return mat_element(14, b"".join(mat_element(*part, order) for part in parts), order)


def mat_object(name, kind):
    """A string or datetime: an opaque variable, and the nameless store that it points into."""
    labels = b"".join(mat_element(1, text) for text in (name, b"MCOS", kind))
    pointer = mat_matrix(b"", 13, np.arange(6, dtype="<u4"), 6)
    opaque = mat_element(14, mat_element(6, struct.pack("<II", 17, 0)) + labels + pointer)
    return opaque + mat_matrix(b"", 9, np.zeros(9000, "u1"), 2)


def table(heading, *columns, form="{}"):
    rows = (",".join(form.format(cell) for cell in row) for row in zip(*columns, strict=True))
    return "\n".join([*[heading] * bool(heading), *rows, ""])


def ila(probes, radixes, window=None, trigger=0):
    """`probes` maps each name to its cells."""
    rows = np.arange(len(next(iter(probes.values()))))
    within = rows % (window or len(rows))
    heading = ",".join(["Sample in Buffer,Sample in Window,TRIGGER", *probes])
    heading += f"\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,{radixes}" * bool(radixes)
    return table(heading, rows, within, 1 * (within == trigger), *probes.values())


def words(values, bits, base="x"):
    digits = -(-bits // {"x": 4, "X": 4, "o": 3, "b": 1}[base])
    return [f"{int(value) % 2**bits:0{digits}{base}}" for value in values]
