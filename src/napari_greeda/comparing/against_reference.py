"""Comparing each group of worms with a reference group, cell by cell."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd

from napari_greeda.comparing.comparison import Comparison
from napari_greeda.comparing.significance import ALPHA, FEWEST, compare_means, compare_shares
from napari_greeda.comparing.values import POSITION, PRESENCE, Values
from napari_greeda.core.errors import InputError
from napari_greeda.core.groups import groups_by_folder
from napari_greeda.core.result import Result
from napari_greeda.core.wording import listed
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.tables.group_table import Groups, given_groups, read_groups

FOLDERS = "folders"
_CONTROL = re.compile(r"control|ctrl|wt|wild[ _-]?type|n2|untreated|reference", re.IGNORECASE)


def compare(
    result: Result,
    groups: PathLike | Mapping[str, str] | None = None,
    reference: str | None = None,
    *,
    measurements: Sequence[str] = (),
    min_confidence: float = 0.0,
    background: bool | float = False,
    scale_to: str | None = None,
) -> Comparison:
    """Find the cells that differ between groups of worms.

    Parameters
    ----------
    groups
        A table with the columns `worm` and `group`, a dict by worm, or "folders". They replace
        `result.groups`, which is the default.
    reference
        The group that the others are compared with. By default one called control or the like, or the first.
    measurements
        By default every intensity, and "volume", "position" and "presence".
    min_confidence
        Matches less sure than this count neither as present nor as absent.
    background
        True subtracts each image's own background from its intensities. A number is subtracted from all.
    scale_to
        A channel that the others are divided by, nucleus by nucleus.
    """
    values = Values(result, min_confidence=min_confidence, background=background, scale_to=scale_to)
    found, notes = (result.groups, []) if groups is None else find_groups(result, groups)
    chosen = [measurements] if isinstance(measurements, str) else measurements
    comparison = compare_values(values, found, reference, chosen or values.measurements)
    comparison.notes[:0] = notes
    result.groups = found
    return comparison


def find_groups(result: Result, source: PathLike | Mapping[str, str]) -> Groups:
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, pd.DataFrame) or not hasattr(source, "items"):
            raise InputError(f'Give the groups as the path of a table, a dict by worm, or "{FOLDERS}".')
        return given_groups(source, result)
    if source != FOLDERS:
        return read_groups(Path(source), result)
    if groups := groups_by_folder(result):
        return groups, []
    raise InputError("The worms' files do not lie in a folder for each group. Give the groups in a table.")


def usual_reference(groups: Sequence[str]) -> str:
    return next((group for group in groups if _CONTROL.fullmatch(group)), groups[0])


def compare_values(
    values: Values, groups: Mapping[str, str], reference: str | None, measurements: Sequence[str]
) -> Comparison:
    result = values.result
    members: dict[str, list[str]] = {}
    for worm in result.worms:
        if groups.get(worm):
            members.setdefault(groups[worm], []).append(worm)
    if len(members) < 2:
        found = f"The only group is {listed([*members])}." if members else "No worm has a group."
        raise InputError(f"{found} Give two or more, as in a table with the columns worm and group.")
    notes = [*_notes_on_groups(result, members), *values.notes]
    chosen = _reference(reference, [*members])
    if reference is None and not _CONTROL.fullmatch(chosen):
        notes.append(f"No reference was chosen, so the first group, {chosen}, is taken.")
    members = {chosen: members[chosen]} | members
    by_measurement = {measurement: values.of(measurement) for measurement in measurements}
    parts = []
    for measurement, wide in by_measurement.items():
        grouped = wide[[worm for worms in members.values() for worm in worms]].to_numpy()
        ratios = measurement not in (POSITION, PRESENCE)
        if ratios and (grouped <= 0).any():
            ratios = False
            notes.append(
                f"{measurement} has values of 0 or less, so its effect is a difference, not a ratio."
            )
        for group in list(members)[1:]:
            part = _test(wide[members[group]], wide[members[chosen]], measurement, ratios)
            notes += _notes_on_test(part, measurement, group, len(members[group]), len(members[chosen]))
            names = [result.names.get(cell, "") for cell in wide.index]
            keys = {"cell": wide.index, "name": names, "measurement": measurement, "group": group}
            parts.append(pd.DataFrame(keys | {"reference": chosen}).join(part))
    table = pd.concat(parts, ignore_index=True)
    if tissues := {cell: facts["tissue"] for cell, facts in result.anatomy.items() if "tissue" in facts}:
        table["tissue"] = table["cell"].map(tissues).fillna("")
    return Comparison(table, notes, members, by_measurement, values)


def _reference(wanted: str | None, groups: list[str]) -> str:
    if wanted is None:
        return usual_reference(groups)
    for fold in (str, str.casefold):
        if len(found := [group for group in groups if fold(group) == fold(str(wanted).strip())]) == 1:
            return found[0]
    raise InputError(f"No one group is called {wanted!r}. Choose the reference from {listed(groups, 12)}.")


def _test(group: pd.DataFrame, reference: pd.DataFrame, measurement: str, ratios: bool) -> pd.DataFrame:
    test = compare_shares if measurement == PRESENCE else compare_means
    found = test(*(np.log2(side.to_numpy()) if ratios else side.to_numpy() for side in (group, reference)))
    summary = {
        "n_group": group.count(axis=1),
        "n_reference": reference.count(axis=1),
        "mean_group": group.mean(axis=1),
        "mean_reference": reference.mean(axis=1),
        "effect_kind": "log2 ratio" if ratios else "difference",
    }
    return pd.DataFrame(summary).reset_index(drop=True).join(found)


def _notes_on_groups(result: Result, members: dict[str, list[str]]) -> list[str]:
    notes = [
        f"The group {group} is too small to test: it needs {FEWEST} worms, and has {len(worms)}."
        for group, worms in members.items()
        if len(worms) < FEWEST
    ]
    grouped = {worm for worms in members.values() for worm in worms}
    if left_out := [worm for worm in result.worms if worm not in grouped]:
        notes.append(f"These worms have no group, and are left out: {listed(left_out)}.")
    if doubtful := [m.worm.name for m in result.matches if m.warnings and m.worm.name in grouped]:
        notes.append(f"These worms are included, though their matching has warnings: {listed(doubtful)}.")
    if len({m.worm.source.unit for m in result.matches if m.worm.name in grouped}) > 1:
        notes.append("Only some worms have a voxel size in microns, so their volumes cannot be compared.")
    spellings = Counter(group.casefold() for group in members)
    if alike := [group for group in members if spellings[group.casefold()] > 1]:
        notes.append(f"These groups differ only in their capitals, and are kept apart: {listed(alike)}.")
    return notes


def _notes_on_test(part: pd.DataFrame, measurement: str, group: str, n: int, m: int) -> list[str]:
    if min(n, m) < FEWEST:
        return []  # said once, of the group
    if measurement == PRESENCE and (1 + (n == m)) / comb(n + m, n) > ALPHA:
        return [f"presence in {group}: groups of {n} and {m} are too small to show that a cell is lost."]
    if untested := int(part["p"].isna().sum()):
        return [f"{measurement} in {group}: too few values to test {untested} of {len(part)} cells."]
    return []
