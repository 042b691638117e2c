"""Finished work, appended to a file as a run goes, so that the same command can resume it.

A record holds the merged moments of one unit (a batch of replicates of one request) up to a point
index. Each has a checksum; reading stops at the first bad one, which a kill may have torn.
"""

import hashlib
import json
import os
import struct
import time
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qmcx.estimators.moments import FIELDS
from qmcx.kernels.arrays import Floats
from qmcx.results.folder import writing

_HEAD = struct.Struct("<IIIQdHI")  # cell, round, unit, reached, seconds, fields present, replicates
_SYNC_SECONDS = 2.0

Key = tuple[int, int, int]


class Mark(NamedTuple):
    reached: int
    moments: Floats
    seconds: float


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


class Journal:
    def __init__(self, path: Path, fresh: bool) -> None:
        self.path = path
        self.marks: dict[Key, Mark] = {}
        with writing(path.parent.parent):
            self._file = path.open("a+b", buffering=0)
            self._file.truncate(0 if fresh else self._replay(path.read_bytes()))
        self._synced = time.monotonic()

    def _replay(self, data: bytes) -> int:
        at = 0
        while at + _HEAD.size <= len(data):
            cell, round_, unit, reached, seconds, mask, count = _HEAD.unpack_from(data, at)
            end = at + _HEAD.size + 8 * mask.bit_count() * count
            if not count or data[end : end + 4] != zlib.crc32(data[at:end]).to_bytes(4):
                break
            moments = np.zeros((FIELDS, count))
            present = [field for field in range(FIELDS) if mask >> field & 1]
            moments[present] = np.frombuffer(data[at + _HEAD.size : end], "<f8").reshape(-1, count)
            self.marks[cell, round_, unit] = Mark(reached, moments, seconds)
            at = end + 4
        return at

    def append(self, marks: Iterable[tuple[Key, Mark]]) -> None:
        data = bytearray()
        for key, (reached, moments, seconds) in marks:
            present = np.flatnonzero(moments.view(np.uint64).any(axis=1))
            mask = sum(1 << field for field in present.tolist())
            record = _HEAD.pack(*key, reached, seconds, mask, moments.shape[1])
            record += moments[present].astype("<f8").tobytes()
            data += record + zlib.crc32(record).to_bytes(4)
        with writing(self.path.parent.parent):
            while data:
                del data[: self._file.write(data)]
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self, keep: bool) -> None:
        empty = os.fstat(self._file.fileno()).st_size == 0
        self._file.close()
        if empty or not keep:
            self.path.unlink(missing_ok=True)
