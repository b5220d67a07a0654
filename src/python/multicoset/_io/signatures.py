"""Identifying a file's format from its first bytes."""

from __future__ import annotations

import re
import zlib

LENGTH = 4096
WAV, NPY, MATLAB, HDF5 = "a WAV file", "an NPY file", "a MATLAB file", "an HDF5 file"
BLUE, SDRIQ = "an X-Midas BLUE file", "an SDRangel .sdriq file"
GNU_RADIO = "a GNU Radio file with metadata headers"
TAR, ZIP, GZIP, XZ = "a tar archive", "a zip archive", "a gzip file", "an xz file"
TEXT = "a text file"
# The formats that are read whatever the file is called, with their usual suffixes.
SELF_DESCRIBING = {WAV: ".wav", NPY: ".npy", MATLAB: ".mat", HDF5: ".h5", BLUE: ".blue"}
SELF_DESCRIBING |= {SDRIQ: ".sdriq", GNU_RADIO: ".dat"}

_ARCHIVE_SUFFIXES = {
    TAR: ".sigmf or .iq.tar",
    ZIP: ".sigmf.zip or .npz",
    GZIP: ".sigmf.gz",
    XZ: ".sigmf.xz",
}
_OTHER_ARCHIVES = {
    "a bzip2 file": rb"BZh\d1AY",
    "a Zstandard file": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf\x27\x1c",
}
_PATTERNS = {
    WAV: rb"(RIF[FX]|RF64|BW64)....WAVE",
    NPY: rb"\x93NUMPY",
    MATLAB: rb"MATLAB \d",
    HDF5: rb"\x89HDF\r\n",
    BLUE: rb"BLUE(IEEE|EEEI|VAX|CRAY)",
    TAR: rb".{257}ustar",
    ZIP: rb"PK\x03\x04",
    GZIP: rb"\x1f\x8b\x08[\x00-\x1f]",
    XZ: rb"\xfd7zXZ\0",
    **_OTHER_ARCHIVES,
    "a Wave64 file": rb"riff\x2e\x91\xcf\x11",
    "an AIFF file": rb"FORM....AIF[FC]",
    "a FLAC file": rb"fLaC",
    "an Ogg file": rb"OggS\0",
    "a Sun audio file": rb"\.snd\0",
    "a FITS file": rb"SIMPLE  =",
    "a pcap packet capture": rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1|\xa1\xb2(\xc3\xd4|\x3c\x4d)",
    "a pcapng packet capture": rb"\x0a\x0d\x0d\x0a....(\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)",
    "an NI TDMS file": rb"TDSm",
    "a Rohde & Schwarz .wv file": rb"\{TYPE: ?SM",
    "a Tektronix .wfm file": rb"..:WFM#",
    "a Tektronix .isf file": rb":WFMP",
    "a Tektronix .siq file": rb"RSASIQHT",
    "a Keysight or Rigol .bin file": rb"[AR]G(0[1-3]|10)",
    "a LeCroy .trc file": rb".{0,32}WAVEDESC",
    "a SatDump .ziq file": rb"ZIQ_",
    GNU_RADIO: rb".{0,160}\x02\0\x07rx_rate",
    "an XML file": rb"(\xef\xbb\xbf)?<\?xml ",
    TEXT: rb"(?=[\t\r\n -~]{256})[^\n]*\n(?=.*\d[,;.\t]\d)",
}


def advice(kind: str) -> str:
    """Say how to get at the samples in a file of this kind that has the wrong suffix."""
    if suffix := {**SELF_DESCRIBING, TEXT: ".csv"}.get(kind):
        return f"give it the suffix {suffix}"
    if suffix := _ARCHIVE_SUFFIXES.get(kind):
        return f"unpack it, or give it the suffix {suffix} if it is of that format"
    if kind in _OTHER_ARCHIVES:
        return "unpack it"
    return "multicoset does not read that format, so export the samples as SigMF, WAV, NPY or CSV"


def of_file(path: str) -> str | None:
    with open(path, "rb") as file:
        return identify(file.read(LENGTH))


def identify(start: bytes) -> str | None:
    """Return what a file that starts with these bytes is, if it is of a known kind."""
    if len(start) >= 32 and zlib.crc32(start[:28]) == int.from_bytes(start[28:32], "little"):
        return SDRIQ
    return next(
        (k for k, pattern in _PATTERNS.items() if re.match(pattern, start, re.DOTALL)), None
    )
