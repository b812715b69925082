"""The compiled part of the .dd reader: its millions of `a` and `e` lines."""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.checks import MAX_COST
from napari_greeda.solver.jit import helper, kernel

# Why `read_lines` stopped.
FINISHED, OTHER_LINE, MALFORMED, BAD_COST, BAD_ID, BAD_VERTEX, REPEATED_ID, SURPLUS_EDGE = range(8)

_SPACE, _NEWLINE, _ZERO, _MINUS, _PLUS, _POINT, _A, _E, _CAPITAL_E = b" \n0-+.aeE"
_TAB, _RETURN = b"\t\r"
_INFINITY, _LOWER_CASE = np.frombuffer(b"infinity", np.uint8), 0x20
_POWERS = 10.0 ** np.arange(23)  # all exact


class Block(NamedTuple):
    """The costs of one pair of objects, as far as they have been read."""

    n_left: int
    n_right: int
    left: np.ndarray  # (A,) int32
    right: np.ndarray  # (A,) int32
    linear: np.ndarray  # (A,)
    line: np.ndarray  # (A,) int64: where each assignment stands; 0 until it is read
    edges: np.ndarray  # (E, 2) int32
    quadratic: np.ndarray  # (E,)
    edges_read: np.ndarray  # (1,) int64


def empty_block(n_left: int, n_right: int, assignments: int, edges: int) -> Block:
    left, right = np.empty((2, assignments), np.int32)
    linear, line = np.empty(assignments), np.zeros(assignments, np.int64)
    pairs = np.empty((edges, 2), np.int32)
    return Block(n_left, n_right, left, right, linear, line, pairs, np.empty(edges), np.zeros(1, np.int64))


@kernel
def read_lines(text: np.ndarray, start: int, line: int, block: Block) -> tuple[int, int, int]:
    """Read from `text[start]`, on line number `line`. The text ends in a newline, which stops every scan.

    Returns why it stopped, with the position and the number of the first line that it did not read.
    """
    while start < len(text):
        after = _plain_edge(text, start, block)
        if after:
            start, line = after, line + 1
            continue
        at = _skip_blanks(text, start)
        kind = _byte(text, at)
        if kind != _NEWLINE:
            if (kind != _A and kind != _E) or not _is_blank(_byte(text, at + 1)):
                return OTHER_LINE, start, line
            first, at = _integer(text, at + 1)
            second, at = _integer(text, at)
            third = 0
            if kind == _A:
                third, at = _integer(text, at)
            cost, at = _real(text, _skip_blanks(text, at))
            at = _skip_blanks(text, at)
            if min(first, second, third) < 0:
                return MALFORMED, start, line
            if not cost >= -MAX_COST:
                return BAD_COST, start, line
            if _byte(text, at) != _NEWLINE:
                return MALFORMED, start, line
            if first >= len(block.line) or (kind == _E and second >= len(block.line)):
                return BAD_ID, start, line
            if kind == _E:
                e = block.edges_read[0]
                if e == len(block.quadratic):
                    return SURPLUS_EDGE, start, line
                block.edges[e, 0], block.edges[e, 1], block.quadratic[e] = first, second, cost
                block.edges_read[0] = e + 1
            elif second >= block.n_left or third >= block.n_right:
                return BAD_VERTEX, start, line
            elif block.line[first]:
                return REPEATED_ID, start, line
            else:
                block.left[first], block.right[first] = second, third
                block.linear[first], block.line[first] = cost, line
        start, line = at + 1, line + 1
    return FINISHED, start, line


@helper
def _plain_edge(text: np.ndarray, start: int, block: Block) -> int:
    """Read a sound line such as `e 12 345 -0.678`, and return where the next starts; or 0 for any other.

    Nearly all lines are such, and reading only those is twice as fast.
    """
    if _byte(text, start) != _E or _byte(text, start + 1) != _SPACE:
        return 0
    first, gap = _few_digits(text, start + 2, 0)
    if gap == start + 2 or _byte(text, gap) != _SPACE:
        return 0
    second, last_gap = _few_digits(text, gap + 1, 0)
    if last_gap == gap + 1 or _byte(text, last_gap) != _SPACE or last_gap - start > 20:
        return 0
    sign, at = _sign(text, last_gap + 1)
    mantissa, point = _few_digits(text, at, 0)
    if point == at or _byte(text, point) != _POINT:
        return 0
    mantissa, end = _few_digits(text, point + 1, mantissa)
    e = block.edges_read[0]
    if _byte(text, end) != _NEWLINE or end - at > 19:
        return 0
    if max(first, second) >= len(block.line) or e == len(block.quadratic):
        return 0
    block.edges[e, 0], block.edges[e, 1], block.edges_read[0] = first, second, e + 1
    block.quadratic[e] = sign * (mantissa / _POWERS[end - point - 1])
    return end + 1


@helper
def _few_digits(text: np.ndarray, at: int, value: int) -> tuple[int, int]:
    """As `_digits`, but more than 18 overflow."""
    while _ZERO <= _byte(text, at) <= _ZERO + 9:
        value, at = 10 * value + _byte(text, at) - _ZERO, at + 1
    return value, at


@helper
def _byte(text: np.ndarray, at: int) -> int:
    return int(text[np.uint64(at)])  # an unsigned index spares the test for a negative one


@helper
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB) | (byte == _RETURN)


@helper
def _skip_blanks(text: np.ndarray, at: int) -> int:
    while _is_blank(_byte(text, at)):
        at += 1
    return at


@helper
def _digits(text: np.ndarray, at: int, value: int) -> tuple[int, int, int]:
    """Append digits to `value`. Returns it, the next position, and how many digits found no room in it."""
    dropped = 0
    while _ZERO <= _byte(text, at) <= _ZERO + 9:
        if value < 10**17:
            value = 10 * value + _byte(text, at) - _ZERO
        else:
            dropped += 1
        at += 1
    return value, at, dropped


@helper
def _integer(text: np.ndarray, at: int) -> tuple[int, int]:
    """A whole number that a blank follows, or -1; and the next position."""
    start = _skip_blanks(text, at)
    value, at, _ = _digits(text, start, 0)
    return value if at > start and _is_blank(_byte(text, at)) else -1, at


@helper
def _real(text: np.ndarray, at: int) -> tuple[float, int]:
    """A decimal number, infinity, or NaN; and the next position."""
    sign, start = _sign(text, at)
    letters = 0
    while letters < len(_INFINITY) and _byte(text, start + letters) | _LOWER_CASE == _INFINITY[letters]:
        letters += 1
    if letters:
        return sign * np.inf if letters in (3, len(_INFINITY)) else np.nan, start + letters
    mantissa, at, exponent = _digits(text, start, 0)
    digits = at - start
    if _byte(text, at) == _POINT:
        start = at + 1
        mantissa, at, dropped = _digits(text, start, mantissa)
        digits += at - start
        exponent -= at - start - dropped
    if _byte(text, at) == _E or _byte(text, at) == _CAPITAL_E:
        direction, start = _sign(text, at + 1)
        power, at, _ = _digits(text, start, 0)
        digits = min(digits, at - start)
        exponent = min(exponent + direction * power, 200)  # too large already, unless the number is 0
    if digits == 0:
        return np.nan, at
    scale = _POWERS[abs(exponent)] if abs(exponent) < len(_POWERS) else 10.0 ** float(abs(exponent))
    return sign * (mantissa / scale if exponent < 0 else mantissa * scale), at


@helper
def _sign(text: np.ndarray, at: int) -> tuple[int, int]:
    byte = _byte(text, at)
    return -1 if byte == _MINUS else 1, at + ((byte == _MINUS) | (byte == _PLUS))
