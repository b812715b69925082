"""Turn one mask or table into worms and their bodies, by tracking if a body plan suits it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.matching.nearest import nearest
from napari_greeda.matching.pose.animals import Animal, adjoining, animals_in, worms_among
from napari_greeda.matching.pose.body import (
    Body,
    Rivals,
    Tracked,
    body_of,
    in_mirrored_frame,
    sorted_rows,
    spacing_of,
    tracked_body,
)
from napari_greeda.matching.pose.tracking.hypotheses import CLEAR, FEWEST, FOUND, Field, Finding, best_track
from napari_greeda.matching.pose.tracking.plan import Plan

APART = 6.0  # nuclear spacings between specimens that no plan helps to tell apart,
ALIKE = 0.6  # and the share of the largest one's nuclei that each must have

Specimen = tuple[Worm, Body]


@dataclass
class Tracker:
    """The terms on which the files of a cohort are searched."""

    plans: Sequence[Plan]
    settings: Settings
    elongated: bool = True
    flat: bool = False
    mirrored: bool = False  # the common frame is the mirror image of the plans'
    _found: dict[bytes, Finding | None] = field(default_factory=dict)

    def probe(self, file: Worm, anchors: np.ndarray) -> Finding | None:
        """The best track in a file. It is remembered, so as not to be searched for again."""
        nuclei = _field(file, anchors)
        found = self._found[nuclei.key] = self._search(nuclei)
        return found

    def specimens(self, file: Worm, anchors: np.ndarray, numbers: np.ndarray | None = None) -> list[Specimen]:
        """The worms of a file. `anchors` are the cells that the user has given its nuclei, and `numbers` the
        animals that they belonged to before."""
        nuclei, order = _field(file, anchors), sorted_rows(file)
        guides = [np.array(hint.midline) for hint in (file.hint, *file.animal_hints.values()) if hint.midline]
        animals = animals_in(nuclei, self._search, guides) if self.plans else []
        if not animals:
            return [(worm, self._whole(worm)) for worm in _split(file, _apart(file), numbers)]
        chosen = worms_among(nuclei, animals)[: 1 if file.hint.whole else None]
        back = np.argsort(order)
        owners = owners_of(nuclei.points, [animal.inside for animal in chosen])[back]
        specimens = []
        for worm in _split(file, owners, numbers):
            rows = np.flatnonzero(np.isin(file.labels, worm.labels))
            animal = chosen[owners[rows[0]]]
            own = animal._replace(places=animal.places[back[rows]], inside=animal.inside[back[rows]])
            body = self._body(worm, own, anchors[rows] != 0, adjoining(nuclei, animal, animals))
            specimens.append((worm, in_mirrored_frame(body) if self.mirrored else body))
        return specimens

    def _body(self, worm: Worm, animal: Animal, pinned: np.ndarray, loose: int) -> Body:
        found = animal.finding
        hands = [
            found.plan.in_frame(places) for places in (animal.places, found.plan.reflected(animal.places))
        ]
        sure = found.convincing and not loose
        sure &= found.mirrored == self.mirrored or found.lead > CLEAR  # mirror only on clear evidence
        said = worm.hint.mirrored if self.settings.unmirror else bool(worm.hint.mirrored)
        overruled = said is not None and (said != self.mirrored) != found.mirrored
        tracked = Tracked(
            hands[overruled],
            found.mirrored != overruled,
            loose,
            None if sure else Rivals(self._whole(worm), hands[not overruled]),
            against_evidence=overruled and found.lead > FOUND,
            cells=found.plan.numbers,
            seen=found.seen,
            trust=found.trust(animal.places),
        )
        inside = animal.inside | pinned
        return tracked_body(
            worm, tracked, inside, found.length, found.usual_size, self.settings.features, smooth=True
        )

    def _whole(self, worm: Worm) -> Body:
        return body_of(worm, elongated=self.elongated, flat=self.flat, features=self.settings.features)

    def _search(self, nuclei: Field) -> Finding | None:
        return self._found[nuclei.key] if nuclei.key in self._found else best_track(nuclei, self.plans)


def _field(file: Worm, anchors: np.ndarray) -> Field:
    rows = sorted_rows(file)
    volumes = file.volumes[rows]
    sizes = np.log(np.where(volumes > 0, volumes, np.nan))
    varied = np.isfinite(sizes).any() and np.nanstd(sizes) > 1e-9
    return Field(file.positions[rows], sizes if varied else np.full(len(rows), np.nan), anchors[rows])


def owners_of(points: np.ndarray, animals: Sequence[np.ndarray]) -> np.ndarray:
    """Which of the `animals`, each a mask of the points, has each nucleus. Debris goes with the nearest."""
    return np.argmin([nearest(points[inside], points)[0][:, 0] for inside in animals], axis=0)


def _apart(file: Worm) -> np.ndarray:
    """Without a plan, only specimens of like size that lie well apart are told from each other."""
    if file.hint.whole or file.hint.midline or len(file) < 4 * FEWEST:
        return np.zeros(len(file), int)
    from napari_greeda.matching.pose.graphs import groups_of

    groups = groups_of(file.positions, APART * spacing_of(file.positions))
    sizes = np.bincount(groups)
    large = np.flatnonzero(sizes >= max(ALIKE * sizes.max(), 2 * FEWEST))
    if len(large) < 2 or sizes[large].sum() < 0.8 * len(file):
        return np.zeros(len(file), int)
    ranked = sorted(large, key=lambda k: (-sizes[k], *file.positions[groups == k].mean(0)))
    return owners_of(file.positions, [groups == k for k in ranked])


def _split(file: Worm, owners: np.ndarray, numbers: np.ndarray | None) -> list[Worm]:
    """The file's animals, largest first. If they are the same as before, they keep their numbers."""
    parts = [np.flatnonzero(owners == owner) for owner in np.unique(owners)]
    if len(parts) == 1:
        return [file]
    ranks = list(range(1, len(parts) + 1))
    if numbers is not None:
        before = [int(np.bincount(numbers[rows]).argmax()) for rows in parts]
        ranks = before if sorted(before) == ranks else ranks
    return [file.as_animal(rank, parts[ranks.index(rank)]) for rank in sorted(ranks)]
