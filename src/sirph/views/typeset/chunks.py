"""A typeset formula is a row of chunks, between which a line may break."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Chunk(NamedTuple):
    """`width` is an estimate in letters. `tall` is whether brackets around it must grow."""

    markup: str
    width: float
    tall: bool = False


Row = list[Chunk]


def joined(chunks: Iterable[Chunk]) -> Chunk:
    parts = list(chunks)
    return Chunk("".join(c.markup for c in parts), sum(c.width for c in parts), any(c.tall for c in parts))


def glued(*rows: Sequence[Chunk]) -> Row:
    """The rows in turn, with no break where they meet."""
    whole: Row = []
    for row in filter(None, rows):
        whole[-1:] = [joined([*whole[-1:], row[0]]), *row[1:]]
    return whole


def lines(row: Sequence[Chunk], width: float) -> Row:
    """Chunks joined for as long as they fit."""
    filled: Row = []
    for chunk in row:
        if filled and filled[-1].width + chunk.width <= width:
            filled[-1] = joined([filled[-1], chunk])
        else:
            filled.append(chunk)
    return filled
