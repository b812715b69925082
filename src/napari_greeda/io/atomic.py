"""Writing files so that an interruption or a full disk leaves the earlier ones whole."""

import os
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from napari_greeda.core.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` if the block ends without an error."""
    with atomic_writes([path]) as (temporary,):
        yield temporary


@contextmanager
def atomic_writes(paths: Sequence[PathLike]) -> Iterator[list[Path]]:
    """As `atomic_write`, for files that belong together: none is replaced until all are on the disk."""
    targets = [Path(path) for path in paths]
    for target in targets:
        check_writable(target)
    drafts = [_draft_in(target.parent) for target in targets]
    new_folders = {folder for target in targets for folder in target.parents if not folder.exists()}
    try:
        for target in targets:
            target.parent.mkdir(parents=True, exist_ok=True)
        yield drafts
        for draft in drafts:
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        try:
            _replace(drafts, targets)
        except KeyboardInterrupt:
            _replace(drafts, targets)  # half of a set would be worse than a late stop
            raise
    except OSError as error:
        raise _unwritable(targets[0] if len(targets) == 1 else targets[0].parent, error) from error
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()
        for folder in sorted(new_folders, reverse=True):
            with suppress(OSError):
                folder.rmdir()  # succeeds only where nothing was written


def check_writable(path: PathLike) -> None:
    """Refuse a file that could not be written, without creating it or its folders."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{target} is a folder, where a file is to be written. Choose another name.")
        if target.exists():
            # Also finds a file that a spreadsheet holds open on Windows.
            target.open("r+b").close()
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{folder} is a file, so nothing can be written in it. Choose another folder.")
        _probe(folder)
    except OSError as error:
        raise _unwritable(target, error) from error


def protect_inputs(targets: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    """Refuse to write over an input, under whatever name or link it is reached."""
    known = {_identity(path) for path in inputs if path is not None} - {None}
    for target in targets:
        if _identity(target) in known:
            raise InputError(f"{target} is an input, and would be overwritten. Write somewhere else.")


def _draft_in(folder: Path) -> Path:
    """Hidden, so that a leftover of a killed run is not taken for a worm."""
    return folder / f".{uuid.uuid4().hex[:12]}.partial"


def _probe(folder: Path) -> None:
    """One try. On Windows, `tempfile` takes a denial for a name in use, and retries almost for ever."""
    draft = _draft_in(folder)
    draft.touch(exist_ok=False)
    draft.unlink()


def _identity(path: PathLike) -> object:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    # Some network drives number every file 0.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def _replace(drafts: list[Path], targets: list[Path]) -> None:
    for draft, target in zip(drafts, targets, strict=True):
        if draft.exists():
            os.replace(draft, target)


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path} cannot be written: {error.strerror or error}. "
        "Choose another place, free some space, or close the program that has it open."
    )
