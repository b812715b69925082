"""Weigh hypotheses about a field (body plan, size, seed and hand) by the evidence of their tracks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from napari_greeda.matching.logistic import expit
from napari_greeda.matching.pose.body import spacing_of
from napari_greeda.matching.pose.tracking.association import Nuclei
from napari_greeda.matching.pose.tracking.growth import STEP, Seed, Track, grow, refined
from napari_greeda.matching.pose.tracking.plan import RADIUS, Plan, density_of
from napari_greeda.matching.pose.tracking.seeds import patches, seeds
from napari_greeda.matching.pose.tracking.slices import AT_FIRST, AXES, BEND, SCALES, SIZE
from napari_greeda.matching.pose.tracking.unroll import unroll

# Scores are log odds against clutter. On the training larvae a wrong seed ends below 30. For each nucleus
# that it takes, the right track falls short of its plan's promise by 1 to 2.6, one of the wrong hand by 3.
FOUND = 40.0
SHORTFALL = 2.6
CLEAR = 100.0  # a lead over the other hand that leaves no doubt
FEWEST = 20  # nuclei that can be tracked
SHRINKING = (1.1, 0.83, 0.62)  # of the size that the spacing suggests: missing nuclei make a body seem large
TRIES, PATIENCE = 16, 5  # patches in all, and after the last good track
STRETCH = 6  # slices that are judged together
UNFOLLOWED = 0.8  # the trust in a place beyond the track
WIDTH = 4  # of the beam, where a single hypothesis does not get through
SKIN, OVERHANG = 1.6, 4 * STEP  # how far a body reaches beyond its plan's radius, and its track's ends


class Field(NamedTuple):
    """Nuclei to search among."""

    points: np.ndarray  # (n, 3) in any unit
    sizes: np.ndarray  # (n,) log volume, or NaN
    anchors: np.ndarray  # (n,) the cell that the user has given each, or 0

    @property
    def key(self) -> bytes:
        return b"".join(values.tobytes() for values in self)

    def only(self, rows: np.ndarray) -> "Field":
        return Field(self.points[rows], self.sizes[rows], self.anchors[rows])


class Finding(NamedTuple):
    """A track, and the terms in which it was found."""

    track: Track
    plan: Plan
    unit: float  # the plan's, in the field's units
    size: float  # the log volume that the track's sizes are relative to
    lead: float  # of its score over that of the other hand

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.track.poses[0, AXES:SCALES].reshape(3, 3)) < 0)

    @property
    def convincing(self) -> bool:
        shortfall = self.plan.promise - self.track.score / max(self.track.taken.sum(), 1)
        if self.track.score < 2 * FOUND or self.lead < FOUND / 2:
            return False
        return shortfall < SHORTFALL + 0.5 * (self.lead > CLEAR)

    @property
    def seen(self) -> float:
        """The share of the cells along the track that have a nucleus."""
        first, last = np.searchsorted(self.plan.cells.points[:, 0], self.track.stations[[0, -1]])
        return float(self.track.taken.sum() / max(last - first, 1))

    @property
    def length(self) -> float:
        """The unit of the plan's statistics in this animal."""
        return (
            self.unit
            * float(np.exp(np.log(self.track.poses[:, SCALES : SCALES + 3]).mean()))
            / self.plan.scale
        )

    @property
    def usual_size(self) -> float:
        """The log volume that the median nucleus of the whole animal would have."""
        return self.size + float(np.median(self.track.poses[:, SIZE])) - self.plan.size

    def places(self, points: np.ndarray) -> np.ndarray:
        return unroll(points / self.unit, self.track, self.plan)

    def trust(self, places: np.ndarray) -> np.ndarray:
        """How likely the pose is to be right at each place, from the gains of the slices around it."""
        gaps = np.abs(places[:, :1] - self.track.stations)
        evidence = (gaps < STRETCH * STEP / 2) @ self.track.gains
        return expit((evidence + 6) / 3) * np.where(gaps.min(1) > 2 * STEP, UNFOLLOWED, 1)

    def holds(self, places: np.ndarray) -> np.ndarray:
        """Which of the places are within the body."""
        first, last = self.track.stations[[0, -1]]
        level = (places[:, 0] > first - OVERHANG) & (places[:, 0] < last + OVERHANG)
        return level & (np.linalg.norm(places[:, 1:], axis=1) < RADIUS + SKIN)


def best_track(field: Field, plans: Sequence[Plan]) -> Finding | None:
    """The first track that is convincing and complete, or else the best. None if all could be chance."""
    if len(field.points) < FEWEST:
        return None
    known = field.sizes[np.isfinite(field.sizes)]
    size = float(np.median(known)) if len(known) else 0.0
    views = [_tracks(field, plan, unit, size) for plan, unit in _scales(field, plans)]
    # The likeliest terms come first, each try puts them back, and a promising track brings them forward.
    turns, patience = 0.7 * np.arange(len(views)), TRIES
    best: Finding | None = None
    for attempt in range(TRIES):
        if attempt >= patience or np.isinf(turns).all():
            break
        view = int(turns.argmin())
        found = next(views[view], None)
        turns[view] += 1 if found else np.inf
        if found and (best is None or found.track.score > best.track.score):
            best = found
            if best.convincing and _is_complete(best.track, field.points / best.unit, best.plan):
                break
            if best.track.score > 3 * FOUND:
                turns[view], patience = turns.min() - (3 if best.convincing else 1), attempt + PATIENCE
    return best if best and best.track.score > FOUND else None


def _scales(field: Field, plans: Sequence[Plan]) -> Iterator[tuple[Plan, float]]:
    """Each plan with the lengths that its unit may have in the field, the likeliest first."""
    spacing = spacing_of(field.points)
    options = []
    for rank, plan in enumerate(plans):
        if rank and not 0.4 < len(field.points) / len(plan.numbers) < 2.5:
            continue  # all but the first are single tissues
        own = spacing / plan.spacing
        units = [own * factor for factor in SHRINKING[: 1 if rank else None]]
        if plan.length and 0.5 < plan.length / own < 1.3:  # the coordinates may well be microns
            units = [plan.length, *(unit for unit in units if abs(np.log(unit / plan.length)) > 0.15)]
        misfit = abs(np.log(len(field.points) / len(plan.numbers))) if rank else 0.3
        options += [
            (turn + (unit != plan.length) + 2 * misfit, rank, unit) for turn, unit in enumerate(units)
        ]
    return ((plans[rank], unit) for _, rank, unit in sorted(options))


def _tracks(field: Field, plan: Plan, unit: float, size: float) -> Iterator[Finding]:
    """The best track from each patch in turn."""
    points = field.points / unit
    nuclei = Nuclei(points, field.sizes - size, density_of(points), plan.rows_of(field.anchors))
    for patch in patches(nuclei, RADIUS, plan.grid.half):
        track, lead = _grown(seeds(patch, nuclei, plan.cells, plan.grid), nuclei, plan)
        yield Finding(track, plan, unit, size, lead)


def _grown(starts: Sequence[Seed], nuclei: Nuclei, plan: Plan) -> tuple[Track, float]:
    """The best track from these seeds, and its lead. A beam is used where greed falls short."""
    rivals = [seed for seed in starts[:4] if seed.score > starts[0].score - 15]
    track, seed = max(((grow(s, nuclei, plan.cells, 1), s) for s in rivals), key=lambda pair: pair[0].score)
    if track.score < FOUND:
        return track, 0.0
    # A body is nearly symmetric, so a track of the wrong hand also gets through. Only a duel tells.
    mirror = _reflected(track, seed.seen, nuclei, plan)
    starts, tracks = [seed, mirror], [track, grow(mirror, nuclei, plan.cells, 1)]
    for k in (0, 1):
        if _lead(tracks[1 - k], tracks[k]) < CLEAR and not _is_complete(tracks[k], nuclei.points, plan):
            tracks[k] = max(tracks[k], grow(starts[k], nuclei, plan.cells, WIDTH), key=lambda t: t.score)
    best, other = sorted(tracks, key=lambda track: -track.score)
    return best, _lead(best, other)


def _lead(track: Track, rival: Track) -> float:
    """Over the stretch that both cover. That the rival broke off early says little about its hand."""
    first, last = max(track.stations[0], rival.stations[0]), min(track.stations[-1], rival.stations[-1])
    own, other = (t.gains[(t.stations > first - 1) & (t.stations < last + 1)].sum() for t in (track, rival))
    return float(own - other)


def _reflected(track: Track, seen: float, nuclei: Nuclei, plan: Plan) -> Seed:
    """A seed of the other hand, in the track's best stretch."""
    best = int(np.convolve(track.gains, np.ones(min(7, len(track.gains))), "same").argmax())
    pose = track.poses[best].copy()
    pose[AXES + 3 : SCALES] = (plan.reflection @ pose[AXES + 3 : SCALES].reshape(2, 3)).ravel()
    pose[BEND : BEND + 2] = plan.reflection @ pose[BEND : BEND + 2]
    seed = Seed(0.0, float(track.stations[best]), pose, np.diag(AT_FIRST**2), seen)
    return next(refined([seed], nuclei, plan.cells, plan.grid.half))


def _is_complete(track: Track, points: np.ndarray, plan: Plan) -> bool:
    """Whether no stretch of the track is lost, and it ends only where the plan or the nuclei do."""
    stretches = np.convolve(track.gains, np.ones(min(STRETCH, len(track.gains))), "valid")
    if stretches.min() < -6:
        return False
    for end in (0, -1):
        if abs(track.stations[end] - plan.cells.points[end, 0]) > 3 * STEP:
            near = np.linalg.norm(points - track.poses[end, :AXES], axis=1) < 4 * RADIUS + 3 * plan.spacing
            if (near & (track.taken < 0.2)).sum() > 6:
                return False
    return True


def spliced(one: Finding, other: Finding) -> Finding | None:
    """Two tracks as one, if they are stretches of one body that meet."""
    front, rear = sorted((one, other), key=lambda found: found.track.stations.mean())
    gap = rear.track.stations[0] - front.track.stations[-1]
    ends = front.track.poses[-1, :AXES] * front.unit - rear.track.poses[0, :AXES] * rear.unit
    if one.plan is not other.plan or one.mirrored != other.mirrored or gap < -5 * STEP:
        return None
    if np.linalg.norm(ends) / one.unit > 1.2 * abs(gap) + 2 * RADIUS:
        return None
    poses = other.track.poses.copy()
    poses[:, :AXES] *= other.unit / one.unit
    poses[:, SCALES : SCALES + 3] *= other.unit / one.unit
    poses[:, SIZE] += other.size - one.size
    new = (other.track.stations < one.track.stations[0]) | (other.track.stations > one.track.stations[-1])
    stations = np.append(one.track.stations, other.track.stations[new])
    order = np.argsort(stations)
    track = Track(
        one.track.score + other.track.score,
        stations[order],
        np.concatenate([one.track.poses, poses[new]])[order],
        np.append(one.track.gains, other.track.gains[new])[order],
        np.append(one.track.taken, other.track.taken),
    )
    return one._replace(track=track, lead=one.lead + other.lead)
