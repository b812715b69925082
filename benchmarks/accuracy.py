"""Measure accuracy on real specimens, and print the tables of docs/accuracy.md.

larvae       means over nine separate cohorts of larvae
hardships    means over three cohorts of larvae that are curled, cut off, crowded or partly marked
single       further cohorts, of which there is one each
real         one worm with real shapes, or real detections, among nine others
steps        what each step of the method contributes
reliability  how often matches of each confidence are right; redraws the plot
"""

from pathlib import Path
from statistics import mean

import accuracy_hardships
import score
from harness import IMAGES, Table, cohort, match, scores, show_parts

FIGURES = ("f1", "worst_worm", "errors_flagged", "names")
COLOURS = "--features red green blue white"
# The options of cohort.py, its source if that is not test1, and the options of `greeda match`.
SINGLE = [
    ("--worms 10 --masks", "", ""),
    ("--worms 30 --masks --damage --pose", "", ""),
    ("--worms 99 --pose", "", "--atlas l1"),
    ("--worms 8", "embryos", ""),
    ("--worms 10", "heads", ""),
    ("--worms 10 --colours", "heads", COLOURS),
]
BANDS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 1)
CURVES = {
    "3 damaged worms": ([f"--worms 3 --first {3 * k} --damage --pose" for k in range(6)], ""),
    "10 damaged worms": ([f"--worms 10 --first {10 * k} --damage --pose" for k in range(3)], ""),
    "30 clean worms": (["--worms 30 --pose"], ""),
    "99 clean worms, named by the atlas": (["--worms 99 --pose"], "--atlas l1"),
}


def single_rows() -> Table:
    yield "`cohort.py`", "`greeda match`", *(f"`{figure}`" for figure in FIGURES)
    for options, source, flags in SINGLE:
        folder = cohort(options, *source.split())
        match(folder, flags)
        found = scores(folder)
        made = f"`{options} --source data/{source}`" if source else f"`{options}`"
        yield made, flags and f"`{flags}`", *(f"{found[f]:.3f}" if f in found else "" for f in FIGURES)


def larva_rows() -> Table:
    yield "`cohort.py`", *(f"`{figure}`" for figure in FIGURES[:3])
    for worms, options in [(10, "--pose"), (10, "--damage --pose --bend"), (3, "--damage --pose")]:
        found = []
        for first in range(0, 90, 10):
            folder = cohort(f"--worms {worms} --first {first} {options}")
            match(folder)
            found.append(scores(folder))
        columns = ([one[figure] for one in found] for figure in FIGURES[:3])
        yield f"`--worms {worms} {options}`", *(f"{mean(c):.3f} ({min(c):.3f})" for c in columns)


def real_rows() -> Table:
    yield "tenth worm", "its nuclei that are right", "in the other nine", "`f1`"
    for kind in ("mask", "detections"):
        folder = cohort(kind, script="cohort_with_real_worm.py")
        match(folder, "--voxel-size 0.122 0.116 0.116")
        truth, matches = files_of(folder)
        right, named = score.right_nuclei(truth, matches), score.named_nuclei(truth)
        shares = [mean(right[key] for key in named if (key[0] == "real") == own) for own in (True, False)]
        yield kind, *(f"{share:.3f}" for share in shares), f"{scores(folder)['f1']:.3f}"


def files_of(folder: Path) -> tuple[score.Rows, score.Rows]:
    return score.read(folder / "truth.csv"), score.read(folder / "result" / "matches.csv")


def calibration(cohorts: list[str], flags: str) -> list[tuple[float, float, int]]:
    """For each band of confidence: its mean, the share of matches that are right, and their number."""
    bands: dict[int, list[tuple[float, bool]]] = {}
    for options in cohorts:
        folder = cohort(options)
        match(folder, flags)
        truth, matches = files_of(folder)
        right = (score.right_names if flags else score.right_nuclei)(truth, matches)
        for key in right:
            if matches[key]["cell"]:
                confidence = float(matches[key]["confidence"])
                band = sum(confidence > edge for edge in BANDS[1:-1])
                bands.setdefault(band, []).append((confidence, right[key]))
    return [(*map(mean, zip(*found, strict=True)), len(found)) for _, found in sorted(bands.items())]


def reliability_rows() -> Table:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.2, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], ":", color="grey")
    yield "cohorts", "matches", "mean confidence", "share right", "calibration error"
    for name, (cohorts, flags) in CURVES.items():
        bands = calibration(cohorts, flags)
        axes.plot(*zip(*[band[:2] for band in bands if band[2] >= 30], strict=True), "o-", label=name)
        total = sum(count for *_, count in bands)
        weighted = [(said * n, right * n, abs(said - right) * n) for said, right, n in bands]
        yield name, f"{total:,}", *(f"{sum(column) / total:.3f}" for column in zip(*weighted, strict=True))
    axes.set(xlabel="confidence", ylabel="share of matches that are right", xlim=(0, 1.02), ylim=(0, 1.02))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(IMAGES / "reliability.png", dpi=100)


def step_rows() -> Table:
    import accuracy_steps

    return accuracy_steps.rows()


if __name__ == "__main__":
    show_parts(
        __doc__,
        larvae=larva_rows,
        hardships=accuracy_hardships.rows,
        single=single_rows,
        real=real_rows,
        steps=step_rows,
        reliability=reliability_rows,
    )
