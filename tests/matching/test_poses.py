"""Worms as a microscope shows them, and the user's help where that fails. All are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from simulated import accuracies, assert_consistent, blobs, l1, larva, rows_of, run, worm_of

from napari_greeda.core.hints import Hint
from napari_greeda.matching.pose.tracking import hypotheses

CELLS = 558


def straight(seed):
    return larva(seed, turn=False)


def folded(seed, *folds, gap=13.0):
    """Turned back on itself at each of these shares of its length, with its midlines `gap` microns apart."""
    worm = straight(seed)
    z, y, x = (worm.positions - worm.positions.mean(0)).T
    along = np.linspace(x.min(), x.max(), 2000)
    turns = [((along - np.quantile(along, fold)) / (np.pi * gap / 2) + 0.5).clip(0, 1) for fold in folds]
    heading = np.pi * sum(turn * (-1) ** k for k, turn in enumerate(turns))
    centre = np.cumsum(np.exp(1j * heading)) * (along[1] - along[0])
    flat = np.interp(x, along, centre) + 1j * y * np.exp(1j * np.interp(x, along, heading))
    return replace(worm, positions=np.column_stack([z, flat.imag, flat.real]))


def twisted(seed):
    z, y, x = straight(seed).positions.T
    section = (z + 1j * y) * np.exp(1j * np.pi * x / np.ptp(x))
    return replace(straight(seed), positions=np.column_stack([section.real, section.imag, x]))


def stretch(worm, first, last):
    x = worm.positions[:, 2]
    return rows_of(worm, (x >= x.min() + first * np.ptp(x)) & (x <= x.min() + last * np.ptp(x)))


def together(worm, other, shift=(0, 0, 0)):
    """One field, in which the other's labels are 1000 higher."""
    field = worm_of(worm.name, np.vstack([worm.positions, other.positions + shift]))
    labels, volumes = np.append(worm.labels, other.labels + 1000), np.append(worm.volumes, other.volumes)
    return replace(field, labels=labels, volumes=volumes)


def littered(seed):
    worm, rng = straight(seed), np.random.default_rng(seed)
    specks = rng.uniform([-5, 9, -100], [5, 25, 120], (100, 3))
    specks[::2, 1] *= -1
    return together(worm, worm_of("specks", specks, rng.uniform(0.3, 3, 100)))


def tissue(seed, name):
    return rows_of(straight(seed), np.array([facts.get("tissue") == name for facts in l1().anatomy]))


def share_right(match):
    """The simulated labels are the atlas's cell numbers."""
    own = match.worm.labels % 1000 if match.worm.source.animal else match.worm.labels
    return np.mean((match.cells == own)[own <= CELLS])


HARDSHIPS = {
    "twisted": lambda: twisted(1),
    "folded": lambda: folded(2, 0.5),
    "folded twice": lambda: folded(3, 0.35, 0.7),
    "folded, in other units": lambda: replace(w := folded(4, 0.45), positions=w.positions * 8.6),
    "trunk": lambda: stretch(straight(5), 0.3, 0.7),
    "cut in two": lambda: rows_of(w := straight(6), np.abs(w.positions[:, 2] - 40) > 15),
    "every third missed": lambda: rows_of(straight(7), np.random.default_rng(0).random(CELLS) > 0.33),
    "neurons": lambda: tissue(8, "neuron"),
    "littered": lambda: littered(9),
    "intruder": lambda: together(straight(10), stretch(straight(11), 0, 0.2), (0, 20, 90)),
}


@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_one_worm_is_named_whatever_its_pose(hardship):
    worm = HARDSHIPS[hardship]()
    result = run([worm], atlas=l1())
    assert_consistent(result)
    (match,) = result.matches
    assert match.worm.name == worm.name
    assert share_right(match) > 0.9
    assert not match.warnings
    strangers = match.worm.labels > 1000
    assert not match.cells[strangers].any()
    assert ("outside the body" in " ".join(result.notes)) == strangers.any()


def test_worms_of_different_parts_and_shapes_match_each_other():
    parts = [stretch(straight(0), 0, 0.6), stretch(straight(1), 0.35, 1), stretch(straight(2), 0.3, 0.9)]
    result = run([*parts, folded(3, 0.5), littered(4)])
    assert accuracies(result)[:4].min() > 0.85
    assert not any(match.warnings for match in result.matches)


def test_the_midline_runs_from_the_nose_round_the_fold():
    worm = folded(2, 0.5)
    midline = run([worm], atlas=l1()).matches[0].midline
    order = np.argsort(straight(2).positions[:, 2])
    assert np.linalg.norm(midline[[0, -1]] - worm.positions[order[[0, -1]]], axis=1).max() < 4
    length = np.linalg.norm(np.diff(midline, axis=0), axis=1).sum()
    assert length == pytest.approx(np.ptp(straight(2).positions[:, 2]), rel=0.05)


def test_two_animals_side_by_side_become_two_worms_largest_first():
    field = together(stretch(straight(0), 0, 0.7), straight(1), (0, 13, 20))
    result = run([field], atlas=l1())
    assert result.worms == ["w0#1", "w0#2"]
    assert np.mean(result.matches[0].worm.labels > 1000) > 0.99
    assert sorted(np.concatenate([m.worm.labels for m in result.matches])) == sorted(field.labels)
    assert min(map(share_right, result.matches)) > 0.9
    assert run([replace(field, hint=Hint(whole=True))], atlas=l1()).worms == ["w0"]


def test_compact_specimens_that_lie_apart_are_split():
    one, other, third = blobs(3)
    result = run([together(one, other, (0, 0, 60)), third])
    assert result.worms == ["b0#1", "b0#2", "b2"]


def test_row_order_does_not_reach_the_pose():
    worm = littered(9)
    order = np.random.default_rng(0).permutation(len(worm))
    one, other = (run([w], atlas=l1()).matches[0] for w in (worm, rows_of(worm, order)))
    assert np.array_equal(one.cells[order], other.cells)


@pytest.mark.parametrize("said", [False, True])
def test_the_users_word_on_mirroring_holds_but_is_doubted(said):
    (match,) = run([replace(straight(0), hint=Hint(mirrored=said))], atlas=l1()).matches
    assert match.mirrored == said
    assert ("fits clearly better the other way" in " ".join(match.warnings)) == said
    assert (np.nanmax(match.confidence) < 0.5) == said


def clicks(worm, count=9):
    order = np.argsort(straight(int(worm.name[1:])).positions[:, 2])
    x = straight(int(worm.name[1:])).positions[order, 2]
    near = np.argsort(np.abs(x - np.linspace(x[0], x[-1], count)[:, None]), axis=1)[:, :6]
    return worm.positions[order][near].mean(1)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_drawn_midline_keeps_one_animal_and_its_matches(backwards):
    worms = [folded(0, 0.5), straight(1), straight(2)]
    drawn = clicks(worms[0])[:: -1 if backwards else 1]
    result = run([replace(worms[0], hint=Hint(midline=drawn)), *worms[1:]], previous=run(worms))
    assert result.worms == ["w0", "w1", "w2"]
    assert accuracies(result).min() > 0.85
    assert ("head at the end of the midline" in " ".join(result.notes)) == backwards


@pytest.fixture
def unseeded(monkeypatch):
    """Lose every worm that the user has not helped, by keeping from the search all seeds but theirs."""
    seeds = hypotheses.seeds

    def hindered(patch, nuclei, *plan):
        found = seeds(patch, nuclei, *plan)
        helped = (nuclei.pins[patch.rows] >= 0).any()
        return found if helped else [seed._replace(station=-500.0) for seed in found]

    monkeypatch.setattr(hypotheses, "seeds", hindered)


FIVE = [40, 250, 400, 450, 520]


@pytest.mark.usefixtures("unseeded")
def test_five_nuclei_assigned_by_hand_rescue_a_lost_worm():
    worm = folded(3, 0.35, 0.7, gap=10)
    lost = run([worm], atlas=l1())
    assert share_right(lost.matches[0]) < 0.5
    assert "redraw it or assign five nuclei" in " ".join(lost.matches[0].warnings)
    for label in FIVE:
        lost.assign("w3", label, label)
    (match,) = run([worm], atlas=l1(), previous=lost).matches
    assert share_right(match) > 0.9
    assert match.worm.labels[match.pinned].tolist() == FIVE


@pytest.mark.usefixtures("unseeded")
@pytest.mark.parametrize("trusted", [False, True])
def test_names_steer_the_pose_only_if_they_are_trusted(trusted):
    names = {label: l1().names_by_cell[label].lower() for label in FIVE}
    worm = replace(folded(3, 0.35, 0.7, gap=10), given_names=names)
    (match,) = run([worm], atlas=l1(), trust_names=trusted).matches
    assert (share_right(match) > 0.9) == trusted
    assert not match.pinned.any()


def test_a_result_in_which_every_worm_was_lost_is_not_built_on():
    worms = [straight(seed) for seed in range(3)]
    lost = run(worms)
    for seed, match in enumerate(lost.matches):
        match.cells, match.quality = np.random.default_rng(seed).permutation(match.cells), 0.2
    result = run(worms, previous=lost)
    assert accuracies(result).min() > 0.85
    assert "matched afresh" in result.notes[0]


def test_a_worm_that_reaches_beyond_the_others_is_told_so():
    result = run([straight(0), *(stretch(straight(seed), 0.35, 1) for seed in (1, 2, 3))])
    assert "reaches further along the body than the other worms" in result.matches[0].warnings[0]
    assert not any(match.warnings for match in result.matches[1:])
