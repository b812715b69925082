"""Which nuclei a slice's cells may be.

That is unknown, so each cell weighs all the nuclei near it (probabilistic data association: Bar-Shalom and
Tse, Automatica 11:451, 1975).
"""

import math
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.pose.tracking.slices import AXES, BEND, SCALES, SHEAR, SIZE
from napari_greeda.solver.jit import helper, square
from napari_greeda.solver.lanes import LANES, above, load, store, summed

PEAK = 0.073  # of the standard Student-t density in three dimensions
GATE = 40.0  # the squared distance, in standard deviations, beyond which a nucleus is not weighed
PINNED = 1e5  # how much likelier the user's word makes a pair
# The rows of a table with a column for each nucleus near a slice. The first three are its place, had the
# slice been straight and of unit size. Then: its size, 1 if that is known, one over the density of such
# nuclei there, its pin, the probability that it is still free, and its odds of being the cell at hand.
VOLUME, SIZED, RARITY, PIN, LEFT, ODDS, NEAR = range(3, 10)
MOMENTS = 8  # of a cell's nuclei: their mean offset and its square by axis, then a size offset and its weight


class Nuclei(NamedTuple):
    """The nuclei of a field, as imaged."""

    points: np.ndarray  # (n, 3)
    sizes: np.ndarray  # (n,) log volume, or NaN
    density: np.ndarray  # (n,) of nuclei around each
    pins: np.ndarray  # (n,) the row in `Cells` that the user has given each, or -1


class Cells(NamedTuple):
    """A template's cells, sorted from head to tail."""

    points: np.ndarray  # (C, 3)
    variances: np.ndarray  # (C, 3)
    sizes: np.ndarray  # (C,)
    size_variances: np.ndarray  # (C,)
    size_spread: float  # the variance of the sizes of all nuclei
    least_density: float  # of cells, in the sparse parts of the body


@helper
def gather(
    pose: np.ndarray,
    reach: float,
    nuclei: Nuclei,
    cells: Cells,
    free: np.ndarray,
    rows: np.ndarray,
    near: np.ndarray,
) -> int:
    """Fill `rows` and `near` with the free nuclei within `reach` of a slice, and return their number."""
    points, limit, around = nuclei.points, square((reach + 3) * pose[SCALES]), 0
    for row in range(len(points)):
        z, y, x = points[row, 0] - pose[0], points[row, 1] - pose[1], points[row, 2] - pose[2]
        rows[around] = row
        around += (z * z + y * y + x * x <= limit) & (free[row] >= 0.02)
    bend = math.sqrt(square(pose[BEND]) + square(pose[BEND + 1])) + 1e-9
    toward_v, toward_w = pose[BEND] / bend, pose[BEND + 1] / bend
    widest = math.tan(bend * reach) if bend * reach < 1.5 else math.inf
    volume, count = pose[SCALES] * pose[SCALES + 1] * pose[SCALES + 2], 0
    for k in range(around):
        row = rows[k]
        z, y, x = points[row, 0] - pose[0], points[row, 1] - pose[1], points[row, 2] - pose[2]
        u = (z * pose[AXES] + y * pose[AXES + 1] + x * pose[AXES + 2]) / pose[SCALES]
        v = (z * pose[AXES + 3] + y * pose[AXES + 4] + x * pose[AXES + 5]) / pose[SCALES]
        w = (z * pose[AXES + 6] + y * pose[AXES + 7] + x * pose[AXES + 8]) / pose[SCALES]
        inward = 1 - bend * (v * toward_v + w * toward_w)
        if abs(bend * u) > widest * abs(inward):  # which spares most of them the arc tangent
            continue
        sag = (inward - math.sqrt(square(inward) + square(bend * u))) / bend
        u = math.atan2(bend * u, inward) / bend
        v = (v + sag * toward_v) * pose[SCALES] / pose[SCALES + 1]
        w = (w + sag * toward_w) * pose[SCALES] / pose[SCALES + 2]
        sized = not math.isnan(nuclei.sizes[row])
        size = nuclei.sizes[row] if sized else pose[SIZE]
        density = max(nuclei.density[row] * volume, cells.least_density)
        near[0, count], near[1, count], near[2, count] = u, v - pose[SHEAR] * w, w - pose[SHEAR] * v
        near[VOLUME, count], near[SIZED, count], near[PIN, count] = size, sized, nuclei.pins[row]
        near[RARITY, count] = (1 + square(size - pose[SIZE]) / cells.size_spread / 2) / density
        rows[count] = row
        count += abs(u) < reach
    return count


@helper
def weigh(
    near: np.ndarray,
    count: int,
    cells: Cells,
    cell: int,
    pose: np.ndarray,
    place: np.ndarray,
    width: np.ndarray,
    seen: float,
    moments: np.ndarray,
) -> float:
    """The likelihood ratio of a cell at `place`, with the variances `width`, against clutter.

    Fills `moments`, and takes the cell's share of each nucleus from those that follow.
    """
    u, v, w, on_u, on_v, on_w = place[0], place[1], place[2], 1 / width[0], 1 / width[1], 1 / width[2]
    size, on_size = cells.sizes[cell] + pose[SIZE], 1 / (cells.size_variances[cell] + pose[SIZE + 1])
    peak, size_peak = seen * PEAK * math.sqrt(on_u * on_v * on_w), math.sqrt(cells.size_spread * on_size)
    total = su = sv = sw = suu = svv = sww = size_gap = size_weight = 0 * load(near, (SIZED, 0))
    for k in range(0, count, LANES):
        du, dv, dw = load(near, (0, k)) - u, load(near, (1, k)) - v, load(near, (2, k)) - w
        gap = du * du * on_u + dv * dv * on_v + dw * dw * on_w
        pin, sized = load(near, (PIN, k)), load(near, (SIZED, k))
        larger = sized * (load(near, (VOLUME, k)) - size)
        allowed = PINNED * above(0.5, square(pin - cell)) + above(GATE, gap) * above(0, pin)
        odds = allowed * load(near, (LEFT, k)) * load(near, (RARITY, k))
        odds *= peak + sized * (peak * (size_peak - 1))
        # A Student-t with five degrees of freedom.
        odds /= square(square(1 + 0.2 * gap)) * (1 + larger * larger * (on_size / 2))
        store(near, (ODDS, k), odds)
        su, sv, sw = su + odds * du, sv + odds * dv, sw + odds * dw
        suu, svv, sww = suu + odds * du * du, svv + odds * dv * dv, sww + odds * dw * dw
        total, size_gap, size_weight = total + odds, size_gap + odds * larger, size_weight + odds * sized
    ratio = 1 - seen + summed(total)
    unit = 1 / ratio
    for k in range(0, count, LANES):
        left = load(near, (LEFT, k)) - load(near, (ODDS, k)) * unit
        store(near, (LEFT, k), left * above(left, 0))
    for k, sums in enumerate((su, sv, sw, suu, svv, sww, size_gap * on_size, size_weight * on_size)):
        moments[k] = summed(sums) * unit
    return ratio
