"""Compiled kernels on disk. The cache only saves time: any fault in it means compiling again."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from carapana.errors import CarapanaError
from carapana.files import read_bytes, write_whole

MOST_KERNELS = 500
_HEADER = b"carapana kernel, format 1\n"
_LARGEST_KERNEL = 50_000_000


def folder() -> Path:
    if chosen := os.environ.get("CARAPANA_CACHE_DIR"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("carapana", appauthor=False)


def load(key: str) -> bytes | None:
    try:
        stored = read_bytes(folder() / f"{key}.kernel", _LARGEST_KERNEL)
    except CarapanaError:
        return None
    machine_code = stored[len(_seal(key, b"")) :]
    return machine_code if stored.startswith(_seal(key, machine_code)) else None


def store(key: str, machine_code: bytes) -> None:
    with suppress(OSError, CarapanaError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        write_whole({folder() / f"{key}.kernel": [_seal(key, machine_code), machine_code]})
        kernels = sorted(folder().glob("?" * len(key) + ".kernel"), key=lambda path: path.stat().st_mtime)
        for oldest in kernels[:-MOST_KERNELS]:
            oldest.unlink()


def _seal(key: str, machine_code: bytes) -> bytes:
    """Covers the key too, so that a sound file under the wrong name is refused."""
    return _HEADER + hashlib.sha256(key.encode() + machine_code).digest()
