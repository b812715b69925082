"""The sample of two groups, through the real matching."""

import napari_greeda as greeda
from napari_greeda.samples.simulated import TWO_GROUPS


def test_the_mutants_reporter_moves_from_the_intestine_to_the_seam():
    folders = [TWO_GROUPS / "control", TWO_GROUPS / "mutant"]
    result = greeda.match(folders, images=TWO_GROUPS / "images", atlas="l1")
    found = greeda.compare(result).table.query("q <= 0.05")
    higher = found["name"].str.fullmatch(r"(H[0-2]|V[1-6]|T)[LR]") & (found["effect"] > 0)
    lower = found["name"].str.fullmatch(r"IN[DV][LR]?\d") & (found["effect"] < 0)
    assert set(found["measurement"]) == {"reporter"}
    assert min(higher.sum(), lower.sum()) >= 17
    assert (~higher & ~lower).sum() <= 2
