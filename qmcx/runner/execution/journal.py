"""Appends finished work to a file during a run, so that the same command can resume it.

A record holds what was kept of one unit (a batch of replicates of one request) up to a point
index. Each has a checksum; reading stops at the first bad one, which a kill may have torn.
"""

import hashlib
import io
import json
import os
import pickle
import struct
import time
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qmcx.results.folder import writing

_HEAD = struct.Struct("<QI")  # the length and the checksum of the record that follows
_SYNC_SECONDS = 2.0


class UnitKey(NamedTuple):
    cell: int
    round: int
    unit: int


class Mark(NamedTuple):
    """How far one unit has got, and what its tally has kept up to there."""

    reached: int  # the index of the first point still to do
    kept: Any  # what the job's tally kept
    seconds: float


class _Writer(pickle.Pickler):
    """Writes arrays as plain data, so that reading them needs none of NumPy's functions."""

    def persistent_id(self, item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.dtype.str, item.shape, item.tobytes(), isinstance(item, np.generic)
        return None


class _Reader(pickle.Unpickler):
    """Builds plain data, arrays and the tallies' named tuples. A journal cannot run code."""

    def persistent_load(self, saved: Any) -> Any:
        dtype, shape, data, is_scalar = saved
        array = np.frombuffer(data, dtype).reshape(shape).copy()
        return array[()] if is_scalar else array

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("qmcx.tallies.") and name.isidentifier():
            found = super().find_class(module, name)
            if isinstance(found, type) and issubclass(found, tuple):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not what a tally keeps")


def _record(key: UnitKey, mark: Mark) -> bytes:
    file = io.BytesIO()
    _Writer(file).dump((tuple(key), tuple(mark)))
    body = file.getvalue()
    return _HEAD.pack(len(body), zlib.crc32(body)) + body


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


class Journal:
    def __init__(self, path: Path, fresh: bool) -> None:
        self.path = path
        self.marks: dict[UnitKey, Mark] = {}
        self.unfinished = False  # a cell lost its workers, and may do better in another run
        with writing(path.parent.parent):
            self._file = path.open("a+b", buffering=0)
            self._file.truncate(0 if fresh else self._replay())
        self._synced = time.monotonic()

    def _replay(self) -> int:
        """Read the intact records, and return how many bytes they take."""
        size, sound = self.path.stat().st_size, 0
        with self.path.open("rb") as file:
            while sound + _HEAD.size <= size:
                length, checksum = _HEAD.unpack(file.read(_HEAD.size))
                body = file.read(min(length, size))
                if not body or zlib.crc32(body) != checksum:
                    break
                try:
                    key, mark = _Reader(io.BytesIO(body)).load()
                    self.marks[UnitKey(*key)] = Mark(*mark)
                except Exception:  # whatever wrote this, the work can be done again
                    break
                sound = file.tell()
        return sound

    def append(self, marks: Iterable[tuple[UnitKey, Mark]]) -> None:
        data = bytearray(b"".join(_record(key, mark) for key, mark in marks))
        with writing(self.path.parent.parent):
            while data:
                del data[: self._file.write(data)]
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self, keep: bool) -> None:
        empty = os.fstat(self._file.fileno()).st_size == 0
        self._file.close()
        if empty or not (keep or self.unfinished):
            self.path.unlink(missing_ok=True)
