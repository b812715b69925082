"""How many threads to start when the user does not say."""

import os


def usable_cores() -> int:
    """The cores that this process may use. A cluster's scheduler or `taskset` may allow fewer than all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return getattr(os, "process_cpu_count", os.cpu_count)() or 1
