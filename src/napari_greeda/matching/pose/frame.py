"""Find the common frame: choose a typical worm, and lay every other one on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_greeda.core.progress import Steps
from napari_greeda.matching.pose.align import Placement, Template, placements, polished
from napari_greeda.matching.pose.body import Body
from napari_greeda.matching.state import Cohort, Member

# Of alignment cost, summed over the nuclei. The wrong handedness costs a larva 30 to 90; in a nearly
# symmetric specimen, such as a head, chance moves the cost by up to 60. Closer calls wait for the model.
MIRROR_MARGIN = {True: 35.0, False: 80.0}  # by whether the specimens are elongated
ALIKE = 6.0  # nuclear spacings between the ends of two bodies that are the same part
STARTS = 2  # for each template and handedness


def typical_first(bodies: Sequence[Body]) -> list[int]:
    """The worms by how near they are to the median in their number of nuclei and their proportions."""
    shapes = np.log([[len(body) ** 2, *(body.points.std(0) + 0.1)] for body in bodies])
    return np.argsort(np.abs(shapes - np.median(shapes, axis=0)).sum(1), kind="stable").tolist()


def head_first(body: Body) -> Body:
    """The body turned end over end, if need be, so that its denser end comes first."""
    along = body.points[:, 0]
    if np.median(along) <= np.mean(np.quantile(along, [0.02, 0.98])):
        return body
    return replace(body, points=body.points * np.array([-1, -1, 1])[: body.points.shape[1]])


def typical_template(bodies: Sequence[Body], elongated: bool) -> Template:
    """A typical worm in the common frame. If any were tracked, they have set that frame."""
    tracked = [body for body in bodies if body.tracked]
    choice = [body for body in tracked if body.tracked and not body.tracked.rivals] or tracked or bodies
    body = choice[typical_first(choice)[0]]
    if body.tracked:
        return Template(body.tracked.places[body.rows], body.traits, elongated)
    points = head_first(body).points
    return Template(points * [1, 1, -1] if body.hand else points, body.traits, elongated)


def place_all(cohort: Cohort, bodies: Sequence[Body], template: Template) -> Steps[list[Member]]:
    """A member for each body, in the handedness that fits the template better."""

    def place(body: Body) -> Member:
        if tracked := body.tracked:
            start = Placement(
                tracked.places[body.rows], tracked.mirrored, 0 if tracked.rivals else -len(body)
            )
            # With fixed costs nothing else will refine it. A part would be stretched to fill the template.
            ends = [np.quantile(points[:, 0], [0, 1]) for points in (start.points, template.points)]
            alike = np.abs(ends[0] - ends[1]).max() < ALIKE
            if alike and not (cohort.settings.learn or template.cells or body.traits is template.traits):
                start = polished(body, template, start)
            return Member.unmatched(body, start, doubtful=tracked.rivals is not None)
        if body.traits is template.traits:
            return Member.unmatched(body, Placement(template.points, bool(body.hand), -np.inf))
        pins = None if body.anchors is None else body.anchors[body.rows]
        count = STARTS if template.cells and not template.elongated else 1
        found = [placements(body, template, mirrored=m, count=count, pins=pins) for m in hands(cohort, body)]
        options = [best for best, *_ in found]
        gain = (options[0].cost - options[-1].cost) * len(body)
        margin = MIRROR_MARGIN[template.elongated]
        doubtful = len(options) > 1 and gain > -margin / 2
        member = Member.unmatched(body, options[-1 if gain > margin else 0], doubtful=doubtful)
        member.other_starts = [start for of_hand in found for start in of_hand] if count > 1 else []
        return member

    return (yield from cohort.each("Aligning", place, bodies))


def hands(cohort: Cohort, body: Body) -> tuple[bool, ...]:
    """Whether to try a body as it is, mirrored, or both."""
    if body.hand is not None:
        return (body.hand,)
    return (False, True) if cohort.settings.unmirror and body.points.shape[1] == 3 else (False,)


def follow_majority(members: Sequence[Member]) -> None:
    """If most worms had to be mirrored, the template was the odd one out: mirror the frame instead."""
    if any(member.body.hand is not None for member in members):
        return
    mirrored = [member.placement.mirrored for member in members]
    if sum(mirrored) + mirrored[0] / 2 > len(members) / 2:  # in a tie the first worm is taken to be right
        for member in members:
            points, hand, cost = member.placement
            member.placement = Placement(points * [1, 1, -1], not hand, cost)


def complete(
    cohort: Cohort, bodies: Sequence[Body], earlier: Sequence[Member | None], template: Template
) -> Steps[list[Member]]:
    """Fill the cohort with the earlier members, and place the worms that have none."""
    new = [body for body, member in zip(bodies, earlier, strict=True) if member is None]
    placed = iter((yield from place_all(cohort, new, template)))
    cohort.members = [member or next(placed) for member in earlier]
    return cohort.members
