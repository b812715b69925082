"""Keep a kernel's machine code on disk.

Each signature has a file of its own and there is no index, so several processes can fill it at once.
"""

import marshal
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_greeda.solver.compiling import background
from napari_greeda.solver.compiling.cache_folder import cache_folder, digest
from napari_greeda.solver.compiling.machine_code import MachineCode, processor

_CHECKSUM = 4  # bytes


def file_for(function: Callable[..., Any], kinds: object) -> Path | None:
    folder, code = cache_folder(), function.__code__
    key = digest(function.__module__, code.co_firstlineno, code.co_code, kinds, processor())
    return folder and folder / f"{function.__name__}-{key}.kernel"


def read(file: Path, module: str) -> MachineCode | None:
    background.wait_for(file, module)
    try:
        content = file.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_CHECKSUM], content[_CHECKSUM:]
    if not payload or checksum != _checksum(payload):  # damaged machine code must not be run
        return None
    return MachineCode(*marshal.loads(payload))


def write(file: Path, code: MachineCode) -> None:
    payload = marshal.dumps(tuple(code))
    draft = file.with_name(f"{os.urandom(8).hex()}.partial")
    try:
        draft.write_bytes(_checksum(payload) + payload)
        draft.replace(file)
    except OSError:  # a full disk costs the next run its time, and this one nothing
        with suppress(OSError):
            draft.unlink()


def _checksum(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(_CHECKSUM)
