"""Comparing groups of real, damaged worms through the real matching: what is found, and what wrongly.

planted   three cohorts of 10 and 10, with each kind of difference planted in 10 cells of one group
shuffled  how often any cell is found in groups drawn at random from 30 worms, which q bounds at 5%
"""

import numpy as np
import pandas as pd
from harness import Table, cohort, show_parts

import napari_greeda as greeda
from napari_greeda.comparing.significance import ALPHA, compare_means, compare_shares
from napari_greeda.comparing.values import POSITION, PRESENCE, VOLUME, Values

PLANTED = {
    "gfp": "twice as bright",
    VOLUME: "twice as large",
    POSITION: "moved 3 µm",
    PRESENCE: "lost",
}
SIZES = [(3, 3), (4, 4), (3, 10), (5, 20), (10, 10)]
SHUFFLES = 400


def planted_cohort(first: int) -> pd.DataFrame:
    """The comparison's table, with the measurement that was `changed` in each cell, if any."""
    folder, rng = cohort(f"--worms 20 --first {first} --damage"), np.random.default_rng(first)
    truth = pd.read_csv(folder / "truth.csv").set_index(["worm", "label"])["name"]
    cells = rng.choice(sorted(set(truth.dropna()) - {"?"}), (len(PLANTED), 10), replace=False)
    chosen = dict(zip(PLANTED, cells, strict=True))
    worms, groups = {}, {}
    for place, path in enumerate(rng.permutation(sorted((folder / "worms").iterdir()))):
        nuclei, mutant = pd.read_csv(path), place % 2 == 1
        names = nuclei["label"].map(truth[path.stem])
        hit = {kind: names.isin(own) & mutant for kind, own in chosen.items()}
        nuclei["gfp"] = rng.lognormal(0, 0.15) * rng.lognormal(0, 0.25, len(nuclei)) * (1 + hit["gfp"])
        nuclei["volume"] *= 1 + hit[VOLUME]
        nuclei["x"] += 3 * hit[POSITION]
        worms[path.stem], groups[path.stem] = nuclei[~hit[PRESENCE]], "mutant" if mutant else "control"
    table = greeda.compare(greeda.match(worms, atlas="l1"), groups).table
    return table.assign(changed=table["name"].map({name: kind for kind in chosen for name in chosen[kind]}))


def planted() -> Table:
    table = pd.concat(map(planted_cohort, (0, 20, 40)))
    yield "planted in 30 cells", "found", "found, but changed in another way", "found, but unchanged"
    for measurement, change in PLANTED.items():
        found = table["changed"][(table["measurement"] == measurement) & (table["q"] <= ALPHA)]
        right, wrong = (found == measurement).sum(), found.isna().sum()
        yield change, right, len(found) - right - wrong, wrong


def shuffled() -> Table:
    result = greeda.match(cohort("--worms 30 --damage") / "worms", atlas="l1")
    values, rng = Values(result), np.random.default_rng(0)
    yield "worms", *(f"{n} and {m}" for n, m in SIZES)
    for measurement in (VOLUME, POSITION, PRESENCE):
        wide = values.of(measurement).to_numpy()
        wide = np.log2(wide) if measurement == VOLUME else wide
        test = compare_shares if measurement == PRESENCE else compare_means
        shares = []
        for sizes in SIZES:
            orders = (rng.permutation(wide.shape[1]) for _ in range(SHUFFLES))
            splits = (np.split(wide[:, order], np.cumsum(sizes), axis=1) for order in orders)
            shares.append(np.mean([(test(one, other)["q"] <= ALPHA).any() for one, other, _ in splits]))
        yield measurement, *(f"{share:.1%}" for share in shares)


if __name__ == "__main__":
    show_parts(__doc__, planted=planted, shuffled=shuffled)
