"""Score a matches.csv against the truth.csv that cohort.py wrote. Prints one line of JSON.

    score.py OUT/truth.csv results/matches.csv

precision, recall, f1   over all pairs of nuclei in two different worms. A pair needs both of
                        its nuclei right, so an f1 of 0.93 is about 96.5% of nuclei.
worst_worm              lowest share, in any one worm, of named nuclei that are right. A nucleus
                        is right if its true name is the commonest in its cell.
names                   share of the truly named nuclei whose `name` is right, if any is given.
errors_flagged          of the matched nuclei that are not right, the share that falls in the
                        tenth of all matched nuclei with the lowest `confidence`.
sure_wrong              of the matches with a confidence of 0.9 or more, the share that is not right,
                        or has the wrong name if names are given.
"""

import csv
import json
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

Nucleus = tuple[str, int]
Rows = dict[Nucleus, dict[str, str]]


def read(path: str | Path) -> Rows:
    with open(path, newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    by_nucleus = {(row["worm"].split("#")[0], int(row["label"])): row for row in rows}
    if len(by_nucleus) < len(rows):
        sys.exit(f"{path} lists a nucleus twice")
    return by_nucleus


def pairs(counts: Iterable[int]) -> int:
    return sum(n * (n - 1) // 2 for n in counts)


def named_nuclei(truth: Rows) -> dict[Nucleus, str]:
    return {key: row["name"] for key, row in truth.items() if row["name"] not in ("", "?")}


def votes_by_cell(truth: Rows, matches: Rows) -> dict[str, Counter[str]]:
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for key, name in named_nuclei(truth).items():
        if matches[key]["cell"]:
            votes[matches[key]["cell"]][name] += 1
    return votes


def right_nuclei(truth: Rows, matches: Rows) -> dict[Nucleus, bool]:
    """For each nucleus that is scored, whether its true name is the commonest in its cell."""
    commonest = {cell: count.most_common(1)[0][0] for cell, count in votes_by_cell(truth, matches).items()}
    scored = {key: row["name"] for key, row in truth.items() if row["name"] != "?"}
    return {key: name == commonest.get(matches[key]["cell"]) for key, name in scored.items()}


def right_names(truth: Rows, matches: Rows) -> dict[Nucleus, bool]:
    """For each nucleus that is scored, whether it was given its true name."""
    return {k: matches[k]["name"].upper() == row["name"] for k, row in truth.items() if row["name"] != "?"}


def score(truth: Rows, matches: Rows) -> dict[str, float]:
    if truth.keys() != matches.keys():
        sys.exit(f"{len(truth.keys() ^ matches.keys())} nuclei are in only one of the two files")
    places = [(row["worm"], row["cell"]) for row in matches.values() if row["cell"]]
    if len(set(places)) < len(places):
        sys.exit("a cell holds two nuclei of one worm")

    named, is_right = named_nuclei(truth), right_nuclei(truth, matches)
    matched = [key for key in is_right if matches[key]["cell"]]
    right = sum(pairs(cell.values()) for cell in votes_by_cell(truth, matches).values())
    claimed = pairs(Counter(matches[key]["cell"] for key in matched).values())
    existing = pairs(Counter(named.values()).values())
    right_in = Counter(key[0] for key in named if is_right[key])
    result = {
        "precision": right / max(claimed, 1),
        "recall": right / existing,
        "f1": 2 * right / (claimed + existing),
        "worst_worm": min(right_in[worm] / n for worm, n in Counter(w for w, _ in named).items()),
    }
    if any(row.get("name") for row in matches.values()):
        result["names"] = sum(matches[k]["name"].upper() == n for k, n in named.items()) / len(named)
    if matched and all(matches[key].get("confidence") for key in matched):
        matched.sort(key=lambda key: float(matches[key]["confidence"]))
        wrong = [not is_right[key] for key in matched]
        result["errors_flagged"] = sum(wrong[: len(wrong) // 10]) / sum(wrong) if any(wrong) else 1.0
        right_too = right_names(truth, matches) if "names" in result else is_right
        sure = [not right_too[key] for key in matched if float(matches[key]["confidence"]) >= 0.9]
        result["sure_wrong"] = sum(sure) / max(len(sure), 1)
    return {figure: round(value, 4) for figure, value in result.items()}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(json.dumps(score(read(sys.argv[1]), read(sys.argv[2]))))
