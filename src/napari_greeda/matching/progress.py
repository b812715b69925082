"""The events that a running job yields."""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")


class Progress(NamedTuple):
    """What is being done, in a few words, and the share of the whole job that is finished."""

    stage: str
    fraction: float


Steps: TypeAlias = Generator[Progress, None, T]
"""A job that reports as it goes and returns a T. Closing it cancels the job."""


def within(low: float, high: float, steps: Steps[T]) -> Steps[T]:
    """Run a job as the part from `low` to `high` of a larger one."""
    try:
        while True:
            try:
                event = next(steps)
            except StopIteration as stop:
                return stop.value
            yield Progress(event.stage, low + (high - low) * event.fraction)
    finally:
        steps.close()


def finish(steps: Steps[T]) -> T:
    """Run a job to its end, ignoring its progress."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value
