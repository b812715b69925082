"""The largest input that is accepted, far above real use. Each limit is checked before memory is taken."""

import math

from napari_greeda.core.errors import InputError

MAX_NUCLEI = 20_000
MAX_WORMS = 5_000
MAX_VOXELS = 2**31
MAX_PLANES = 20_000
MAX_TABLE_LINES = 1_100_000  # Excel may save all of its 1,048,576 rows, though they are empty
MAX_TABLE_CELLS = 4_000_000
MAX_TABLE_BYTES = 64 * 2**20


def check_nuclei(count: int, where: str) -> None:
    if count > MAX_NUCLEI:
        raise InputError(
            f"{where} has more than {MAX_NUCLEI:,} nuclei, the limit for one worm. "
            "Give one specimen at a time, and remove debris."
        )


def check_worms(count: int, where: str = "The input") -> None:
    if count > MAX_WORMS:
        raise InputError(
            f"{where} has {count:,} worms, and the limit is {MAX_WORMS:,}. "
            "Match some of them, save that result as an atlas, and match the rest to it in batches."
        )


def check_voxels(shape: tuple[int, ...], where: str) -> None:
    if math.prod(shape) > MAX_VOXELS:
        raise InputError(
            f"{where} has {shape_text(shape)} voxels, and the limit is {MAX_VOXELS:,}. "
            "Crop or downsample it, or give a table of its nuclei."
        )


def check_table(size: int, limit: int, unit: str, where: str) -> None:
    if size > limit:
        raise InputError(
            f"{where} has more than {limit:,} {unit}, the limit for a table. "
            "Give one row to a nucleus, and one worm to a file."
        )


def shape_text(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))
