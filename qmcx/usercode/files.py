"""Names and hashes a user's files in the same way on every system.

Git may convert the line ends of a text file as it checks it out, and on Windows no relative path
leads from one drive to another. Neither should make a baseline look out of date.
"""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from qmcx.errors import InputError

_SNIFFED_BYTES = 8000  # Git takes a file to be binary if these hold a zero byte
_CHUNK_BYTES = 1 << 20


def relative_path(target: Path, start: Path = Path()) -> Path:
    """Return the path from `start` to `target`, or the absolute path if it is on another drive."""
    try:
        return Path(os.path.relpath(target, start))
    except ValueError:
        return Path(os.path.abspath(target))


def _chunks(path: Path, line_end: bytes | None) -> Iterator[bytes]:
    """Yield the file's bytes, with every line end made `line_end` if that is given."""
    with path.open("rb", buffering=_CHUNK_BYTES) as file:
        is_binary = b"\0" in file.read(_SNIFFED_BYTES)
        file.seek(0)
        if line_end is None or is_binary:
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
            return
        while lines := file.readlines(_CHUNK_BYTES):
            yield b"".join(lines).replace(b"\r\n", b"\n").replace(b"\n", line_end)


def file_digest(path: Path, line_end: bytes | None = b"\n") -> str | None:
    """Return the SHA-256 of the file, or None if it does not exist.

    A text file is hashed as if its lines ended in `line_end`. None hashes its bytes as they are.
    """
    if not os.path.exists(path):
        return None
    sha256 = hashlib.sha256()
    try:
        for chunk in _chunks(path, line_end):
            sha256.update(chunk)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return sha256.hexdigest()


def has_digest(path: Path, saved: str | None) -> bool:
    """Return whether the file is the one whose hash was `saved`, apart from its line ends.

    Release 0.2.0 hashed the bytes as they were, so a saved hash may be that of any line ends.
    """
    return saved is not None and any(
        file_digest(path, line_end) == saved for line_end in (b"\n", b"\r\n", None)
    )
