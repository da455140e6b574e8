"""A dwell time as the user wrote it, and the hidden phases that stand for it."""

from dataclasses import dataclass

from sirph.algebra.expr import Expr


@dataclass(frozen=True)
class Dwell:
    """A law by name, such as `gamma`, with its named arguments."""

    law: str
    arguments: tuple[tuple[str, Expr], ...]


@dataclass(frozen=True)
class Phases:
    """A phase-type law whose entries are expressions in the model's parameters.

    `moves` holds (from, to, rate), and `exits` the rate out of each phase. `mean` and `sd` are the exact
    moments in the user's terms, for formulas. `note` tells of a fit that misses its aim.
    """

    entry: tuple[Expr, ...]
    moves: tuple[tuple[int, int, Expr], ...]
    exits: tuple[Expr, ...]
    mean: Expr
    sd: Expr
    note: str = ""
