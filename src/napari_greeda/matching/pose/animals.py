"""Find the animals in one field of nuclei, and leave out what belongs to none."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from napari_greeda.matching.pose.straighten import along_guide
from napari_greeda.matching.pose.tracking.plan import RADIUS
from napari_greeda.matching.pose.tracking.search import FEWEST, FOUND, Field, Finding, spliced

OWN_WORM = 0.5  # of the largest animal's nuclei: a smaller piece is left unmatched
MOST = 40  # tracks in one field
TISSUE = 2.5  # in the plan's spacings: nuclei that are linked by such steps hang together

Search = Callable[[Field], Finding | None]


class Animal(NamedTuple):
    """One body in a field. Arrays have a row for each nucleus of the field."""

    finding: Finding
    places: np.ndarray  # (n, 3) in its plan
    inside: np.ndarray  # (n,) bool
    guide: int = -1  # which drawn midline it follows

    @property
    def distances(self) -> np.ndarray:
        """From each nucleus to the nearest of its cells."""
        return self.finding.plan.distance(self.places)


def animals_in(field: Field, search: Search, guides: Sequence[np.ndarray] = ()) -> list[Animal]:
    """The animals along the drawn midlines, and then all that the remaining nuclei hold, pieces too."""
    animals: list[Animal] = []
    for number, guide in enumerate(guides):
        straight = field._replace(points=along_guide(field.points, guide), headed=True)
        if found := search(straight):
            places = found.places(straight.points)
            animals.append(Animal(found, places, found.holds(places), number))
    for _ in range(MOST):
        rest = _unexplained(field, animals)
        found = search(field.only(rest) if animals else field) if len(rest) >= FEWEST else None
        if found is None:
            break
        # A track that broke off is found again beyond the break.
        for earlier in [animal for animal in animals if animal.guide < 0]:
            if joined := spliced(earlier.finding, found):
                animals, found = [animal for animal in animals if animal is not earlier], joined
        places = found.places(field.points)
        animals.append(Animal(found, places, found.holds(places)))
    return _shared_out(animals)


def _unexplained(field: Field, animals: Sequence[Animal]) -> np.ndarray:
    """The rows of nuclei that are in no animal yet, and too many together to be specks."""
    if not animals:
        return np.arange(len(field.points))
    rest = np.flatnonzero(~np.any([animal.inside for animal in animals], axis=0))
    found = animals[0].finding
    groups = groups_of(field.points[rest], 2 * TISSUE * found.plan.spacing * found.unit)
    return rest[np.bincount(groups)[groups] >= FEWEST / 2]


def _shared_out(animals: list[Animal]) -> list[Animal]:
    """Give a nucleus that several animals hold to the one that has a cell nearest to it."""
    if len(animals) < 2:
        return animals
    owner = np.argmin([np.where(animal.inside, animal.distances, np.inf) for animal in animals], axis=0)
    return [animal._replace(inside=animal.inside & (owner == k)) for k, animal in enumerate(animals)]


def worms_among(animals: Sequence[Animal]) -> list[Animal]:
    """Those that are matched as worms, largest first. The others are mere pieces."""
    ranked = sorted(animals, key=lambda animal: -animal.inside.sum())
    least = max(OWN_WORM * ranked[0].inside.sum(), FEWEST)
    return [
        animal
        for animal in ranked
        if animal is ranked[0]
        or (animal.guide >= 0 and animal.inside.any())
        or (animal.inside.sum() >= least and animal.finding.track.score > 3 * FOUND)
    ]


def adjoining(field: Field, animal: Animal, others: Sequence[Animal]) -> int:
    """How many nuclei outside a body hang together with it, and are not clearly another animal's."""
    free = np.ones(len(field.points), bool)
    for other in others:
        # Two heads are two animals, but a head and a tail may be one.
        twice = np.abs(other.places[other.inside, 0] - np.median(animal.finding.track.stations))
        if other is not animal and np.mean(twice < np.ptp(animal.finding.track.stations) / 2 + RADIUS) > 0.5:
            free &= ~other.inside
    step = TISSUE * animal.finding.plan.spacing * animal.finding.unit
    groups, inside = groups_of(field.points[free], step), animal.inside[free]
    return int(np.isin(groups[~inside], groups[inside]).sum())


def groups_of(points: np.ndarray, step: float) -> np.ndarray:
    """For each point, the number of the group that it is linked to by steps of at most this length."""
    pairs = KDTree(points).query_pairs(step, output_type="ndarray")
    links = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points), len(points)))
    return connected_components(links, directed=False)[1]
