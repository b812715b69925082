"""Read and write matching problems in the .dd format of pylibmgm and the graph matching benchmarks."""

import codecs
import gzip
import os
import zlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO, NoReturn

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.solver import Costs, ListedCosts, PairCosts, checks
from napari_greeda.solver.costs.listing import Listing
from napari_greeda.solver.costs.pair_costs import allowed_only, build_graph, first_repeat

from . import dd_lines
from .atomic import PathLike, atomic_write

__all__ = ["read_dd", "write_dd"]

MAX_OBJECT_SIZE = 100_000  # vertices
MAX_TABLE = 200_000_000  # vertices times objects: the size of a solution in which nothing matches
MAX_PAIR_LINES = 200_000_000
CHUNK = 1 << 20  # bytes, and so the longest line
SHORTEST_LINE = len("e 0 1 1\n")
MOST_COMPRESSION = 1032  # that deflate can achieve

_IGNORED = (b"c", b"i0", b"i1", b"n0", b"n1")  # comments, coordinates and neighbours
_FAULTS = {
    dd_lines.MALFORMED: "expected 'a ID LEFT RIGHT COST' or 'e ID ID COST'",
    dd_lines.BAD_COST: "the cost is missing, or is neither a finite number nor inf, which forbids",
    dd_lines.BAD_ID: "the assignment ID is beyond the count in the 'p' line",
    dd_lines.BAD_VERTEX: "the vertex is beyond the size in the 'p' line",
    dd_lines.REPEATED_ID: "this assignment ID has been used before",
    dd_lines.SURPLUS_EDGE: "there are more edges than the 'p' line says",
}


def read_dd(path: PathLike, *, unary_constant: float = 0.0) -> ListedCosts:
    """Read a multi-graph or two-graph problem, plain or gzipped, adding a constant to every linear cost."""
    return read_problem(path, unary_constant, threaded=False)[0]


def read_problem(path: PathLike, unary_constant: float, *, threaded: bool) -> tuple[ListedCosts, bool]:
    """As `read_dd`, and whether the file is in the two-graph form, which has no `gm` line.

    If `threaded`, each pair is indexed on a second thread while the next is read.
    """
    unary_constant = checks.real_number("unary_constant", unary_constant)
    try:
        with open(path, "rb") as file, ThreadPoolExecutor(1) as pool:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            reader = _Reader(
                path, os.fstat(file.fileno()).st_size, zipped, unary_constant, pool if threaded else None
            )
            return reader.read(gzip.open(file) if zipped else file), reader.two_graph
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}. Check the path.") from error
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Use fewer objects or candidates.") from None


def write_dd(costs: Costs | PairCosts, path: PathLike) -> None:
    """Write a problem pair by pair, gzipped if the name ends in .gz. `PairCosts` get the two-graph form."""
    if not isinstance(costs, Costs | PairCosts):
        raise TypeError(f"costs must be ListedCosts, GeometricCosts or PairCosts, not {type(costs).__name__}")
    if isinstance(costs, Costs) and len(costs.sizes) < 2:
        raise InputError(f"{path} cannot be written: a .dd file needs at least two objects.")
    zipped = Path(path).suffix.lower() == ".gz"
    with (
        atomic_write(path) as draft,
        draft.open("wb") as raw,
        gzip.GzipFile("", "wb", 3, raw) if zipped else raw as file,
    ):
        if isinstance(costs, PairCosts):
            file.write(_pair_text(costs))
        else:
            for (p, q), pair in costs.pairs():
                file.write(b"gm %d %d\n" % (p, q) + _pair_text(pair))


def _pair_text(costs: PairCosts) -> bytes:
    # One line for each two assignments, as pylibmgm refuses a repeated edge.
    n, edges = len(costs.linear), costs.edges
    keys, position = np.unique(edges[:, 0] * n + edges[:, 1], return_inverse=True)
    quadratic = np.minimum(np.bincount(position, costs.quadratic, len(keys)), checks.MAX_COST)  # not inf
    assignments = zip(range(n), *costs.assignments.T.tolist(), costs.linear.tolist(), strict=True)
    joined = zip((keys // max(n, 1)).tolist(), (keys % max(n, 1)).tolist(), quadratic.tolist(), strict=True)
    lines = [f"p {costs.n_left} {costs.n_right} {n} {len(keys)}\n"]
    lines += [f"a {a} {i} {s} {cost!r}\n" for a, i, s, cost in assignments]
    lines += [f"e {a} {b} {cost!r}\n" for a, b, cost in joined]
    return "".join(lines).encode()


class _Reader:
    """Handles the few header lines, and leaves the rest to the compiled parser."""

    def __init__(
        self, path: PathLike, size: int, zipped: bool, unary_constant: float, pool: ThreadPoolExecutor | None
    ) -> None:
        self.path, self.unary_constant, self.pool = path, unary_constant, pool
        self.indexing: Future[None] | None = None
        # A pipe has no size.
        self.most_lines = (
            (size * (MOST_COMPRESSION if zipped else 1) + 1) // SHORTEST_LINE if size else np.inf
        )
        # Room for the edges of a typical file. What stays unused is never touched, and costs no memory.
        self.listing = Listing(expected_edges=size // (4 if zipped else 16))
        self.sizes: dict[int, int] = {}
        self.paired: set[frozenset[int]] = set()
        self.two_graph = False
        self.line = 1
        self.pair: tuple[int, int] | None = None
        self.header_line = 0  # of the pair's `p` line, once it is read
        self.block = dd_lines.empty_block(0, 0, 0, 0)

    def read(self, file: IO[bytes] | gzip.GzipFile) -> ListedCosts:
        for text in self._chunks(file):
            array, at = np.frombuffer(text, np.uint8), 0
            while at < len(text):
                reason, at, self.line = dd_lines.read_lines(array, at, self.line, self.block)
                if reason != dd_lines.FINISHED:
                    end = text.index(b"\n", at)
                    self._other_line(reason, text[at:end])
                    at, self.line = end + 1, self.line + 1
        self.line = max(self.line - 1, 1)
        if self.pair is None:
            self._fail("the file ends without a 'p' line, so it holds no problem")
        self._end_pair()
        if self.indexing:
            self.indexing.result()
        return ListedCosts._of([self.sizes.get(p, 0) for p in range(max(self.sizes) + 1)], self.listing)

    def _chunks(self, file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
        """Runs of whole lines."""
        try:
            text = file.read(CHUNK).removeprefix(codecs.BOM_UTF8)
            if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                self._fail("the file is in UTF-16, and must be saved as UTF-8 or ASCII")
            while text:
                text += file.readline(CHUNK)
                if text.endswith(b"\n"):
                    yield text
                elif file.read(1):
                    self.line += text.count(b"\n")
                    self._fail("the line is far too long for a .dd file")
                else:
                    yield text + b"\n"
                text = file.read(CHUNK)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self._fail("the compressed data are damaged or cut short, here or further on")

    def _other_line(self, reason: int, text: bytes) -> None:
        kind, *fields = text.split() or [b"c"]
        if reason != dd_lines.OTHER_LINE:
            self._fail(_FAULTS[reason] if self.header_line else "costs come before their 'p' line", text)
        if kind == b"gm":
            self._start_pair(*self._numbers(fields, "gm OBJECT OBJECT", text))
        elif kind == b"p":
            self._start_costs(*self._numbers(fields, "p LEFT RIGHT ASSIGNMENTS EDGES", text))
        elif kind in (b"a", b"e"):
            self._fail(_FAULTS[dd_lines.MALFORMED], text)
        elif kind not in _IGNORED and not kind.startswith((b"#", b"//")):
            self._fail("a line must start with gm, p, a, e, c, i0, i1, n0 or n1", text)

    def _numbers(self, fields: list[bytes], form: str, text: bytes) -> list[int]:
        if len(fields) != form.count(" ") or not all(
            field.isdigit() and len(field) < 100 for field in fields
        ):
            self._fail(f"expected '{form}' with whole numbers", text)
        return [int(field) for field in fields]

    def _start_pair(self, p: int, q: int) -> None:
        if self.two_graph:
            self._fail("a 'gm' line follows costs that had none")
        self._end_pair()
        if max(p, q) >= checks.MAX_OBJECTS:
            self._fail(f"objects must be numbered below {checks.MAX_OBJECTS:,}")
        if p == q:
            self._fail(f"object {p} is paired with itself")
        if frozenset((p, q)) in self.paired:
            self._fail(f"objects {p} and {q} have been paired before")
        self.paired.add(frozenset((p, q)))
        self.pair, self.header_line, self.block = (p, q), 0, dd_lines.empty_block(0, 0, 0, 0)

    def _start_costs(self, n_left: int, n_right: int, assignments: int, edges: int) -> None:
        if self.header_line:
            self._fail("a second 'p' line needs a 'gm' line before it")
        if self.pair is None:
            self.pair, self.two_graph = (0, 1), True
        for p, size in zip(self.pair, (n_left, n_right), strict=True):
            if size > MAX_OBJECT_SIZE:
                self._fail(f"object {p} is said to have {size:,} vertices; the limit is {MAX_OBJECT_SIZE:,}")
            if self.sizes.setdefault(p, size) != size:
                self._fail(f"object {p} has {size} vertices here, but had {self.sizes[p]} before")
        vertices, objects = sum(self.sizes.values()), max(self.sizes) + 1
        if vertices > checks.MAX_VERTICES or vertices * objects > MAX_TABLE:
            self._fail(f"{objects:,} objects with {vertices:,} vertices are more than can be solved")
        if assignments > n_left * n_right:
            self._fail(f"{n_left} and {n_right} vertices cannot have {assignments:,} assignments")
        if assignments + edges > min(self.most_lines, MAX_PAIR_LINES):
            claim = f"{assignments:,} assignments and {edges:,} edges"
            self._fail(f"{claim} are more than the file can hold: it is cut short, or this line is wrong")
        self.header_line, self.block = self.line, dd_lines.empty_block(n_left, n_right, assignments, edges)

    def _end_pair(self) -> None:
        if self.pair is None:
            return
        if not self.header_line:
            self._fail("'gm {} {}' has no 'p' line".format(*self.pair))
        _, _, left, right, _, lines, edges, _, edges_read = self.block
        if not lines.all() or edges_read[0] < len(edges):
            self._fail(
                f"the costs are cut short: line {self.header_line} announces {len(lines):,} assignments and "
                f"{len(edges):,} edges, but {np.count_nonzero(lines):,} and {edges_read[0]:,} follow"
            )
        if (repeat := first_repeat(left, right)) is not None:
            self.line = lines[repeat]
            self._fail(f"vertices {left[repeat]} and {right[repeat]} have two assignments")
        if self.indexing:
            self.indexing.result()
        if self.pool:
            self.indexing = self.pool.submit(self._index, self.pair, self.block)
        else:
            self._index(self.pair, self.block)

    def _index(self, pair: tuple[int, int], block: dd_lines.Block) -> None:
        n_left, n_right, left, right, linear, _, edges, quadratic, _ = block
        linear = np.where(linear < checks.FORBIDDING, linear + self.unary_constant, np.inf)
        allowed = allowed_only(left, right, linear, edges, quadratic)
        self.listing.add(*pair, build_graph(n_left, n_right, *allowed))

    def _fail(self, cause: str, text: bytes = b"") -> NoReturn:
        found = f"; found {text.strip()[:60].decode(errors='replace')!r}" if text else ""
        raise InputError(
            f"{self.path}, line {self.line}: {cause}{found}. Correct the file, or write it again."
        )
