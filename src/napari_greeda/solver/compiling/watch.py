"""Know when this process waits for a kernel to be compiled, and how long it has waited."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter


class _Compiling:
    """Every wait for the compiler is put in `with compiling:`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waits = 0
        self._since = self._seconds = 0.0
        self._notices: list[Callable[[], object]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._waits:
                self._since = perf_counter()
            self._waits += 1
            while self._notices:
                self._notices.pop()()

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._waits -= 1
            if not self._waits:
                self._seconds += perf_counter() - self._since

    @contextmanager
    def announced(self, notice: Callable[[], object]) -> Iterator[None]:
        """Call `notice` when the first wait in this block begins, if one does."""
        self._notices.append(notice)
        try:
            yield
        finally:
            self._notices.clear()

    @property
    def busy(self) -> bool:
        return self._waits > 0

    def clock(self) -> float:
        """Seconds on a clock that stands still while a kernel is compiled."""
        with self._lock:
            return (self._since if self._waits else perf_counter()) - self._seconds


compiling = _Compiling()
