"""How often a comparison finds any cell in groups that were drawn at random, which q bounds at 5%.

python benchmarks/shuffled_groups.py RESULT
"""

import argparse

import numpy as np

import napari_greeda as greeda
from napari_greeda.comparing.significance import ALPHA, compare_means, compare_shares
from napari_greeda.comparing.values import POSITION, PRESENCE, VOLUME, Values

SIZES = [(3, 3), (4, 4), (3, 10), (5, 20), (10, 10)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("result", help="a saved result of 25 worms or more")
    parser.add_argument("--shuffles", type=int, default=400)
    args = parser.parse_args()
    values, rng = Values(greeda.load(args.result)), np.random.default_rng(0)
    print("| worms |", " | ".join(f"{n} and {m}" for n, m in SIZES), "|")
    print("|---" * (len(SIZES) + 1) + "|")
    for measurement in (VOLUME, POSITION, PRESENCE):
        wide = values.of(measurement).to_numpy()
        wide = np.log2(wide) if measurement == VOLUME else wide
        test = compare_shares if measurement == PRESENCE else compare_means
        shares = []
        for sizes in SIZES:
            orders = (rng.permutation(wide.shape[1]) for _ in range(args.shuffles))
            splits = (np.split(wide[:, order], np.cumsum(sizes), axis=1) for order in orders)
            shares.append(np.mean([(test(one, other)["q"] <= ALPHA).any() for one, other, _ in splits]))
        print(f"| {measurement} |", " | ".join(f"{share:.1%}" for share in shares), "|")


if __name__ == "__main__":
    main()
