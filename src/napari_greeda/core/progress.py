"""The events that a running job yields."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")
Event = TypeVar("Event")


class Progress(NamedTuple):
    """What is being done, in a few words, and the share of the whole job that is finished."""

    stage: str
    fraction: float


Steps: TypeAlias = Generator[Progress, None, T]
"""A job that reports as it goes and returns a T. Closing it cancels the job."""


def relay(steps: Generator[Event, None, T], change: Callable[[Event], Progress]) -> Steps[T]:
    """Run a job, passing each of its events through `change`."""
    try:
        while True:
            try:
                event = next(steps)
            except StopIteration as stop:
                return stop.value
            yield change(event)
    finally:
        steps.close()


def within(low: float, high: float, steps: Steps[T]) -> Steps[T]:
    """Run a job as the part from `low` to `high` of a larger one."""
    return relay(steps, lambda event: Progress(event.stage, low + (high - low) * event.fraction))


def finish(steps: Steps[T], watch: Callable[[str, float], object] | None = None) -> T:
    """Run a job to its end, telling `watch` of each stage and fraction."""
    with closing(steps):
        while True:
            try:
                event = next(steps)
            except StopIteration as stop:
                return stop.value
            if watch is not None:
                watch(*event)
