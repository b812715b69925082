"""Match the nuclei of several worms, and save the result."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from napari_greeda.commands.flags import add_settings, given_settings
from napari_greeda.commands.hint_flags import add_hints, assign_given, given_hints
from napari_greeda.commands.progress_bar import show
from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed

if TYPE_CHECKING:
    from napari_greeda.core.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s PATH... -o DIR [options]\n       %(prog)s --previous DIR -o DIR [options]"
    add = parser.add_argument
    add(
        "paths",
        nargs="*",
        metavar="PATH",
        help="A label mask, a table of nuclei, or a folder of them. With --previous, by default its own.",
    )
    add("-o", "--output", required=True, type=Path, metavar="DIR", help="The folder for the result.")
    add(
        "--images",
        nargs="+",
        action="extend",
        metavar="PATH",
        help="Raw images to measure in each nucleus: files or folders, named after the worms.",
    )
    add(
        "--previous",
        type=Path,
        metavar="DIR",
        help="Re-match: start from this saved result, and keep its edits, cell numbers and settings.",
    )
    add("--inputs", metavar="DIR", help="Where the masks of --previous are now, if they have moved.")
    add("--export-dd", type=Path, metavar="FILE", help="Also write the matching problem as a .dd file.")
    add("--overwrite-edits", action="store_true", help="Replace a result in DIR that has manual edits.")
    add("-q", "--quiet", action="store_true", help="Print only warnings, notes and errors.")
    add_settings(parser)
    add_hints(parser)
    parser.set_defaults(wrong_usage=parser.error)


def run(args: argparse.Namespace) -> int:
    from napari_greeda import api, job
    from napari_greeda.io import atomic
    from napari_greeda.io.results import saved
    from napari_greeda.io.results.reading_again import inputs_of

    if not args.paths and args.previous is None:
        args.wrong_usage("the following arguments are required: PATH")
    if args.inputs and args.previous is None:
        args.wrong_usage("--inputs goes with --previous. Give masks as PATH instead")
    previous = None if args.previous is None else saved.load(args.previous, inputs=args.inputs)
    assign_given(args, previous)
    settings = replace(previous.settings if previous else Settings(), **given_settings(args))
    inputs = api.gather(args.paths or (inputs_of(previous) if previous else []), args.images)
    hints = given_hints(args, previous.hints if previous else {})
    files = [*job.input_files(inputs), *settings.names_from, settings.atlas]
    saved.check_output(args.output, inputs=files, previous=previous, overwrite_edits=args.overwrite_edits)
    if args.export_dd is not None:
        if not args.export_dd.name.lower().endswith((".dd", ".dd.gz")):  # nor can it replace a mask, then
            raise InputError(
                f"The problem cannot be written to {args.export_dd}. End the name in .dd or .dd.gz."
            )
        atomic.check_writable(args.export_dd)

    replaced = None if previous else _result_in(args.output)
    steps = job.run(inputs, settings, previous=previous, hints=hints, replaces=replaced)
    result = show(steps, quiet=args.quiet)
    if replaced:
        result.notes += _left_behind(replaced, result)
    folder = saved.save(result, args.output, overwrite_edits=args.overwrite_edits).parent
    if args.export_dd is not None:
        show(_export_dd(result, args.export_dd), quiet=args.quiet)
    for line in _remarks(result):
        print(line, file=sys.stderr)
    if not args.quiet:
        print(
            *_summary(result),
            f"Saved {folder / 'matches.csv'}. To look at it: greeda view {_quoted(folder)}",
            sep="\n",
        )
    return 0


def _result_in(folder: Path) -> Result | None:
    from napari_greeda.io.results.saved import load

    try:
        return load(folder)
    except InputError:  # there is none, or it is damaged and overwriting was allowed
        return None


def _left_behind(replaced: Result, result: Result) -> tuple[str, ...]:
    """What a fresh match has not taken over from the result in its folder, besides edits."""
    notes = []
    if hinted := [worm for worm in replaced.hints if worm not in result.hints]:
        notes.append(f"The earlier result's hints for {listed(hinted)} are dropped. --previous keeps hints.")
    files = result.whole_files()
    for name, worm in replaced.whole_files().items():
        if (
            name in replaced.painted_over
            and name in files
            and files[name].source.checksum != worm.source.checksum
        ):
            notes.append(f"{name} was matched without its painting, which remains in {worm.source.path}.")
    return tuple(notes)


def _export_dd(result: Result, path: Path) -> Steps[None]:
    from napari_greeda.io.dd import write_dd
    from napari_greeda.matching.model.fixed_costs import export_costs

    yield Progress("Writing the problem", 0)
    write_dd(export_costs(result), path)


def _summary(result: Result) -> list[str]:
    nuclei = sum(len(match.worm) for match in result.matches)
    matched = sum(int(match.cells.astype(bool).sum()) for match in result.matches)
    worms, cells = len(result.matches), result.cells.tolist()
    named = sum(bool(result.names.get(cell)) for cell in cells)
    worst = min(result.matches, key=lambda match: match.quality)
    mean = sum(match.quality for match in result.matches) / worms
    cohort = f"{worms:,} worms" if worms > 1 else worst.worm.name
    return [
        f"Matched {matched:,} of {nuclei:,} nuclei in {cohort} to {len(cells):,} cells"
        + (f", {named:,} of them named." if named else "."),
        f"Expected share of nuclei that are right: {mean:.0%}"
        + (f" (lowest: {worst.worm.name}, {worst.quality:.0%})." if worms > 1 else "."),
    ]


def _remarks(result: Result) -> list[str]:
    """Every warning and note. One that holds for several worms is said once."""
    whose: dict[tuple[str, str], list[str]] = {}
    for match in result.matches:
        notes = [("Note", note) for note in match.worm.notes if note not in match.warnings]
        for remark in [*notes, *(("Warning", warning) for warning in match.warnings)]:
            whose.setdefault(remark, []).append(match.worm.name)
    lines = [f"Note: {note}" for note in result.notes]
    for (kind, text), names in sorted(whose.items(), key=lambda item: item[0][0]):
        everyone = len(names) == len(result.matches) > 1
        lines.append(f"{kind}: {'all worms' if everyone else listed(names, len(names))}: {text}")
    return lines


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
