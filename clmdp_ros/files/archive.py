"""Checksummed .npz archives, read without trusting them."""

from __future__ import annotations

import hashlib
import io
import math
import zipfile
import zlib

import numpy as np

MAX_UNPACKED_BYTES = 1_000_000_000

_CHECKSUM = "checksum"
_MAX_NPY_HEADER_BYTES = 1024
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


class DamageError(ValueError):
    """The bytes are not an archive as it was written."""


def pack(arrays: dict[str, np.ndarray]) -> bytes:
    """An archive that `numpy.load` also reads. The same arrays always give the same bytes."""
    members = {name: _npy_header(a.dtype, a.shape) + a.tobytes() for name, a in arrays.items()}
    digest = _digest(members)
    members[_CHECKSUM] = _npy_header(np.dtype("u1"), (len(digest),)) + digest
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member, zipfile.ZIP_DEFLATED, 3)
    return content.getvalue()


class Archive:
    """Unpacks no more than the caller expects. Every failure is a DamageError."""

    def __init__(self, content: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except _ZIP_ERRORS as error:
            raise DamageError("it is not a complete .npz archive") from error
        self._sizes = {entry.filename: entry.file_size for entry in self._zip.infolist()}
        if sum(self._sizes.values()) > MAX_UNPACKED_BYTES:
            raise DamageError(f"it unpacks to more than {MAX_UNPACKED_BYTES:,} bytes")
        self._members: dict[str, bytes] = {}

    def array(self, name: str, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
        """A read-only array that must have just this type and shape."""
        header = _npy_header(np.dtype(dtype), shape)
        size = len(header) + math.prod(shape) * np.dtype(dtype).itemsize
        member = self._read(name, size)
        if len(member) != size or not member.startswith(header):
            raise DamageError(f"{name} has the wrong type or shape")
        return np.frombuffer(member, dtype, offset=len(header)).reshape(shape)

    def text(self, name: str, limit: int) -> bytes:
        """The content of a uint8 array of any length up to `limit`."""
        return self._read(name, limit)[len(_npy_header(np.dtype("u1"), (limit,))) :]

    def verify(self) -> None:
        """Check that the members read so far are all that was written, and unchanged."""
        if _digest(self._members) != self.text(_CHECKSUM, _MAX_NPY_HEADER_BYTES):
            raise DamageError("its checksum does not match")

    def _read(self, name: str, limit: int) -> bytes:
        filename = f"{name}.npy"
        if filename not in self._sizes:
            raise DamageError(f"{name} is missing")
        if self._sizes[filename] > limit:
            raise DamageError(f"{name} is too long")
        if self._zip.getinfo(filename).compress_type > zipfile.ZIP_DEFLATED:
            raise DamageError(f"{name} is compressed in an unknown way")
        try:
            with self._zip.open(filename) as member:
                self._members[name] = member.read(self._sizes[filename])
        except _ZIP_ERRORS as error:
            raise DamageError(f"{name} cannot be unpacked") from error
        return self._members[name]


def _npy_header(dtype: np.dtype, shape: tuple[int, ...]) -> bytes:
    """Version 1.0 of the .npy header, always 128 bytes, so that it can be compared, not parsed."""
    fields = f"{{'descr': '{dtype.str}', 'fortran_order': False, 'shape': {shape}, }}"
    return b"\x93NUMPY\x01\x00\x76\x00" + fields.encode().ljust(117) + b"\n"


def _digest(members: dict[str, bytes]) -> bytes:
    digest = hashlib.sha256()
    for name in sorted(members):
        digest.update(members[name])
    return digest.digest()
