"""Larvae as a microscope's field shows them, with and without the atlas."""

from collections import defaultdict
from pathlib import Path
from statistics import mean

import score
from harness import DATA, Table, cohort

SCRIPT = DATA.parent / "tools" / "hardship.py"
HARDSHIPS = {
    "straight": "none",
    "twisted": "twisted by up to half a turn",
    "ring": "curled, with the tail near the nose",
    "hairpin": "folded in two",
    "touching": "folded, with the halves touching",
    "crossed": "in a loop, one end over the other",
    "cropped": "bent, and any 50 to 80% of the length",
    "trunk": "only the middle",
    "muscles": "only the 81 body-wall muscles",
    "sparse": "30% of the nuclei missed",
    "older": "60 further nuclei",
    "littered": "bent, among 100 specks",
    "intruder": "the end of another animal in the field",
    "pair": "two bent animals in each mask",
}
LOST = 0.7  # a worm with a smaller share of right nuclei should be warned of
SOUND = 0.9  # and one with a larger share should not


def trial(folder: Path, atlas: str | None) -> tuple[dict[str, float], list[tuple[float, bool]]]:
    """The scores, and for each worm the share of its nuclei that are right, and whether it was warned of."""
    import napari_greeda

    result = napari_greeda.match(folder / "worms", atlas=atlas)
    napari_greeda.save(result, folder / "result")
    truth, matches = score.read(folder / "truth.csv"), score.read(folder / "result" / "matches.csv")
    right, by_worm = (score.right_names if atlas else score.right_nuclei)(truth, matches), defaultdict(list)
    for key in score.named_nuclei(truth):
        by_worm[matches[key]["worm"]].append(right[key])
    worms = [(mean(by_worm[m.worm.name]), bool(m.warnings)) for m in result.matches if by_worm[m.worm.name]]
    return score.score(truth, matches), worms


def rows() -> Table:
    yield "hardship", "", "`f1`", "`names`", "`sure_wrong`", "lost (warned)", "sound, but warned"
    for hardship, meaning in HARDSHIPS.items():
        folders = [cohort(f"{hardship} --first {first} --masks", script=str(SCRIPT)) for first in (0, 30, 60)]
        alone, named = ([trial(folder, atlas) for folder in folders] for atlas in (None, "l1"))
        worms = [worm for _, own in alone + named for worm in own]
        lost = [warned for right, warned in worms if right < LOST]
        yield (
            f"`{hardship}`",
            meaning,
            f"{mean(found['f1'] for found, _ in alone):.3f}",
            f"{mean(found['names'] for found, _ in named):.3f}",
            f"{max(mean(found['sure_wrong'] for found, _ in trials) for trials in (alone, named)):.3f}",
            f"{len(lost)} ({sum(lost)})" if lost else 0,
            sum(warned for right, warned in worms if right > SOUND),
        )
