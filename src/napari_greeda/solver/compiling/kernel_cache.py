"""Keep a kernel's machine code on disk, in place of Numba's own cache.

Each signature has a file of its own and there is no index, so several processes can fill it at once.
"""

import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import NullCache

from napari_greeda.solver.compiling import background
from napari_greeda.solver.compiling.cache_folder import cache_folder, digest
from napari_greeda.solver.compiling.machine_code import packed, unpacked


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._source = digest(Path(function.__code__.co_filename).read_bytes())

    def load_overload(self, signature: Any, context: Any) -> Any:
        file = self._file(signature, context)
        if file is None:
            return None
        background.wait_for(file, self._function.__module__)
        try:
            content = file.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM], content[_CHECKSUM:]
        if checksum != _checksum(payload):  # damaged machine code must not be run
            return None
        return unpacked(payload, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        file = self._file(signature, compiled.target_context)
        if file is None or compiled.library.has_dynamic_globals:  # addresses hold for one process only
            return
        payload = packed(compiled)
        draft = file.with_name(f"{os.urandom(8).hex()}.partial")
        try:
            draft.write_bytes(_checksum(payload) + payload)
            draft.replace(file)
        except OSError:  # a full disk costs the next run its time, and this one nothing
            with suppress(OSError):
                draft.unlink()

    def _file(self, signature: Any, context: Any) -> Path | None:
        function, folder = self._function, cache_folder()
        key = digest(function.__module__, self._source, str(signature), context.codegen().magic_tuple())
        return folder and folder / f"{function.__name__}-{key}.kernel"


_CHECKSUM = 4  # bytes


def _checksum(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(_CHECKSUM)
