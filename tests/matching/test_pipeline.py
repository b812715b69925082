"""The whole matching, on simulated specimens."""

from dataclasses import replace

import numpy as np
import pytest
from simulated import accuracies, assert_consistent, blobs, l1, larva, rows_of, run, worm_of

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.matching.pipeline import match_worms


@pytest.fixture(scope="module")
def worms():
    return [larva(seed, bend=bend) for seed, bend in enumerate([0, 2, 3, 0])]


@pytest.fixture(scope="module")
def result(worms):
    return run(worms)


def test_bent_and_turned_larvae_are_matched_without_warnings(result):
    assert_consistent(result)
    assert accuracies(result).min() > 0.9
    assert abs(len(result.cells) - 558) < 15
    assert not any(match.warnings or match.mirrored for match in result.matches)


def test_cells_are_numbered_from_head_to_tail(result):
    match = result.matches[0]
    true_x = l1().positions[match.worm.labels - 1, 2]
    assert np.corrcoef(match.cells[match.cells > 0], true_x[match.cells > 0])[0, 1] > 0.9
    assert result.cells.tolist() == list(range(1, len(result.cells) + 1))
    assert result.cell_table()["aligned_x"].is_monotonic_increasing


def test_the_common_frame_is_no_mirror_image(result):
    match = result.matches[0]
    centred = match.worm.positions - match.worm.positions.mean(0)
    assert np.linalg.det(np.linalg.lstsq(centred, match.aligned, None)[0]) > 0.5


def test_the_pose_puts_the_head_to_the_left(result):
    for match in result.matches:
        x = match.worm.positions @ match.pose[2, :3] + match.pose[2, 3]
        assert np.corrcoef(x, match.aligned[:, 2])[0, 1] > 0.5


def test_neither_row_order_nor_labels_nor_threads_matter(worms, result):
    rng = np.random.default_rng(0)
    orders = [rng.permutation(len(worm)) for worm in worms]
    shuffled = [replace(rows_of(w, order), labels=w.labels) for w, order in zip(worms, orders, strict=True)]
    for before, after, order in zip(result.matches, run(shuffled, threads=1).matches, orders, strict=True):
        assert np.array_equal(before.cells[order], after.cells)
        assert np.array_equal(before.confidence[order], after.confidence, equal_nan=True)


def test_the_unit_of_length_does_not_matter(worms, result):
    scaled = [replace(w, positions=w.positions * 1024, volumes=w.volumes * 1024**3) for w in worms]
    assert abs(accuracies(run(scaled)).mean() - accuracies(result).mean()) < 0.01


@pytest.mark.parametrize(
    "options", [{"learn": False}, {"learn": False, "method": "sync"}, {"effort": "default"}]
)
def test_other_settings(worms, options):
    result = run(worms[:3], **options)
    assert_consistent(result)
    assert accuracies(result).min() > 0.85


def test_worms_beyond_the_core_are_matched_too():
    result = run(blobs(15, nuclei=60))
    assert accuracies(result).min() > 0.9
    assert len(result.cells) == 60


@pytest.mark.parametrize("odd", [0, 1, 2])
@pytest.mark.parametrize("learn", [True, False])
def test_a_mirrored_stack_is_corrected_and_reported(worms, odd, learn):
    cohort = [
        replace(w, positions=w.positions * [-1, 1, 1]) if i == odd else w for i, w in enumerate(worms[:3])
    ]
    result = run(cohort, learn=learn)
    assert [match.mirrored for match in result.matches] == [i == odd for i in range(3)]
    assert "z axis is probably reversed" in result.matches[odd].warnings[0]
    assert accuracies(result).min() > 0.85


def test_mirroring_can_be_switched_off(worms):
    result = run([*worms[:2], replace(worms[3], positions=-worms[3].positions)], unmirror=False)
    assert not any(match.mirrored for match in result.matches)
    assert accuracies(result)[2] < 0.5


def test_bad_worms_are_named_with_their_cause_and_spoil_no_others(worms):
    straight = [larva(seed, turn=False) for seed in range(10, 14)]
    rng = np.random.default_rng(0)
    bad = {
        "voxel size": replace(straight[1], positions=straight[1].positions * [0.3, 1, 1]),
        "another stage": replace(straight[2], positions=straight[2].positions + rng.normal(0, 2.5, (558, 3))),
    }
    result = run([*bad.values(), *worms])
    for cause, match in zip(bad, result.matches, strict=False):
        assert cause in " ".join(match.warnings)
    assert not any(match.warnings for match in result.matches[2:])
    assert accuracies(result)[2:].min() > 0.9
    assert accuracies(result)[0] > 0.85  # it is odd, but can still be matched
    assert result.matches[1].quality < 0.5


def test_debris_stays_unmatched():
    cohort, rng = [larva(seed) for seed in range(5)], np.random.default_rng(0)
    host = cohort[0]
    debris = host.positions[rng.choice(558, 20)] + rng.normal(0, 1.5, (20, 3))
    cohort[0] = worm_of("w0", np.vstack([host.positions, debris]), np.append(host.volumes, np.full(20, 0.4)))
    assert np.mean(run(cohort).matches[0].cells[558:] == 0) >= 0.7


@pytest.mark.parametrize("flat", [False, True])
def test_compact_specimens_in_3d_and_2d(flat):
    result = run(blobs(4, flat=flat))
    assert_consistent(result)
    assert accuracies(result).min() > 0.85
    assert result.matches[0].aligned[:, 0].any() != flat


def test_a_flat_worm_may_lie_on_either_side():
    rng = np.random.default_rng(0)
    body = np.column_stack([np.zeros(150), rng.uniform(-3, 3, 150), 150 * rng.random(150) ** 1.5])
    worms = [
        worm_of(f"w{i}", (body + rng.normal(0, 0.1, body.shape)) * [0, y, 1])
        for i, y in enumerate([1, -1, 1])
    ]
    assert accuracies(run(worms)).min() > 0.85


def test_features_tell_apart_what_positions_cannot():
    rng = np.random.default_rng(1)
    colours = rng.random((3, 120))
    worms = [
        replace(
            w,
            measurements=dict(
                zip("rgb", (i + 1) * (colours + rng.normal(0, 0.03, colours.shape)), strict=True)
            ),
        )
        for i, w in enumerate(blobs(4, noise=0.45))
    ]
    assert accuracies(run(worms, features=tuple("rgb"))).mean() > accuracies(run(worms)).mean() + 0.15
    with pytest.raises(InputError, match=r"b0 has no measurement called 'gfp'\. It has: r, g, b"):
        run(worms, features=["gfp"])


def test_progress_only_rises():
    fractions = [event.fraction for event in match_worms(blobs(3), Settings())]
    assert np.diff(fractions).min() > -1e-9
    assert fractions[0] == 0
    assert 0.9 < fractions[-1] <= 1


def test_what_cannot_be_matched_is_refused_by_name():
    with pytest.raises(InputError, match="b0 is the only worm"):
        run(blobs(1))
    with pytest.raises(InputError, match="b0 lie in one z plane, but those of w0 do not"):
        run([*blobs(1, flat=True), larva(0)])
    with pytest.raises(InputError, match="b0 is 2D, but the atlas"):
        run(blobs(1, flat=True), atlas=l1())
