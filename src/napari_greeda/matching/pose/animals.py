"""Find the animals in one field of nuclei, and leave out what belongs to none."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.nearest import nearest
from napari_greeda.matching.pose.body import spacing_of
from napari_greeda.matching.pose.straighten import along_guide
from napari_greeda.matching.pose.tracking.hypotheses import FEWEST, FOUND, OVERHANG, Field, Finding, spliced

OWN_WORM = 0.5  # of the largest animal's nuclei: a smaller piece is left unmatched
MOST = 40  # tracks in one field
TISSUE = 4.5  # in the plan's spacings: nuclei that are linked by such steps hang together
DRAWN = 8.0  # nuclear spacings: how far from a drawn midline its animal is looked for
FOLLOWING = 0.97  # the correlation between places along a body and along its drawn midline

Search = Callable[[Field], Finding | None]


class Animal(NamedTuple):
    """One body in a field. Arrays have a row for each nucleus of the field."""

    finding: Finding
    places: np.ndarray  # (n, 3) in its plan
    inside: np.ndarray  # (n,) bool
    drawn: bool = False  # it follows a midline of the user's

    @property
    def distances(self) -> np.ndarray:
        """From each nucleus to the nearest of its cells."""
        return self.finding.plan.distance(self.places)


def animals_in(field: Field, search: Search, guides: Sequence[np.ndarray] = ()) -> list[Animal]:
    """The animals along the drawn midlines, and then all that the remaining nuclei hold, pieces too."""
    animals, free = [], np.ones(len(field.points), bool)
    for guide in guides:
        straight = along_guide(field.points, guide)
        distance = np.linalg.norm(straight[:, 1:], axis=1)
        if animal := _along(field, search, straight, distance < DRAWN * spacing_of(field.points)):
            animals.append(animal._replace(drawn=True))
            # What lies on the line is this animal's, whether or not the track got so far.
            level = (straight[:, 0] > 0) & (
                straight[:, 0] < np.linalg.norm(np.diff(guide, axis=0), axis=1).sum()
            )
            free &= ~animal.inside & ~(level & (distance < np.quantile(distance[animal.inside], 0.9)))
    return _shared_out(animals + _all_among(field, search, free))


def _along(field: Field, search: Search, straight: np.ndarray, near: np.ndarray) -> Animal | None:
    """The best animal that follows a line: as imaged, or after straightening by that line."""
    options = [
        animal
        for points in (field.points, straight)
        for animal in _all_among(field._replace(points=points), search, near)
        if abs(np.corrcoef(animal.places[animal.inside, 0], straight[animal.inside, 0])[0, 1]) > FOLLOWING
    ]
    return max(options, key=lambda animal: animal.finding.track.score, default=None)


def _all_among(field: Field, search: Search, free: np.ndarray) -> list[Animal]:
    """Take one track after another, until the rest could be chance."""
    animals: list[Animal] = []
    rest = np.flatnonzero(free)
    while len(animals) < MOST and (found := search(field.only(rest))):
        # A track that broke off is found again beyond the break.
        for earlier in list(animals):
            if joined := spliced(earlier.finding, found):
                animals, found = [animal for animal in animals if animal is not earlier], joined
        places = found.places(field.points)
        inside = found.holds(places)
        if inside[rest].sum() < FEWEST / 2:
            break
        animals.append(Animal(found, places, inside))
        rest = rest[~inside[rest]]
        rest = rest[_crowds(field.points[rest], TISSUE * found.plan.spacing * found.unit) >= 0]
    return animals


def _shared_out(animals: list[Animal]) -> list[Animal]:
    """Give a nucleus that several animals hold to the one that has a cell nearest to it."""
    if len(animals) < 2:
        return animals
    owner = np.argmin([np.where(animal.inside, animal.distances, np.inf) for animal in animals], axis=0)
    shared = [animal._replace(inside=animal.inside & (owner == k)) for k, animal in enumerate(animals)]
    return [animal for animal in shared if animal.inside.any()]


def worms_among(field: Field, animals: Sequence[Animal]) -> list[Animal]:
    """Those that are matched as worms, largest first. The others are mere pieces."""
    ranked = sorted(animals, key=lambda animal: -animal.inside.sum())
    least = max(OWN_WORM * ranked[0].inside.sum(), FEWEST)
    largest = ranked[0]
    loose = adjoining(field, largest, animals)
    return [
        animal
        for animal in ranked
        if animal is largest
        or animal.drawn
        or (
            animal.inside.sum() >= least
            and animal.finding.track.score > 3 * FOUND
            and (loose < least or _is_another(animal, largest))
        )
    ]


def adjoining(field: Field, animal: Animal, others: Sequence[Animal]) -> int:
    """How many nuclei lie in a crowd where the track breaks off, and are not clearly another animal's."""
    found, stations = animal.finding, animal.finding.track.stations
    free = ~np.any(
        [other.inside for other in others if other is animal or _is_another(other, animal)], axis=0
    )
    ends = np.concatenate([found.plan.cells.points[[0], 0], stations, found.plan.cells.points[[-1], 0]])
    gaps = np.flatnonzero(np.diff(ends) > OVERHANG)
    breaks = ends[np.append(gaps[gaps > 0], gaps[gaps < len(stations)] + 1)]
    edge = animal.inside & (np.abs(animal.places[:, :1] - breaks) < 1.5 * OVERHANG).any(1)
    if not edge.any() or not free.any():
        return 0
    step = TISSUE * found.plan.spacing * found.unit
    groups = _crowds(field.points[free], step)
    touching = nearest(field.points[edge], field.points[free])[0][:, 0] < 1.5 * step
    return int((np.isin(groups, groups[touching]) & (groups >= 0)).sum())


def _is_another(other: Animal, animal: Animal) -> bool:
    """Two heads are two animals, but a head and a tail may be one."""
    first, last = animal.finding.track.stations[[0, -1]]
    along = other.places[other.inside, 0]
    return other.finding.track.score > 2 * FOUND and bool(np.mean((along > first) & (along < last)) > 0.5)


def _crowds(points: np.ndarray, step: float) -> np.ndarray:
    """For each point, the number of the group that such steps link it to, or -1 if that is a mere speck."""
    if len(points) < FEWEST / 2:
        return np.full(len(points), -1)
    from napari_greeda.matching.pose.graphs import groups_of

    groups = groups_of(points, step)
    return np.where(np.bincount(groups)[groups] >= FEWEST / 2, groups, -1)
