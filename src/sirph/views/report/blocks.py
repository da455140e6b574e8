"""What a document is made of. A string is always plain text, and an Expr is mathematics."""

from collections.abc import Sequence
from dataclasses import dataclass

from sirph.algebra.expr import Expr

Inline = str | Expr


class Paragraph:
    def __init__(self, *parts: Inline) -> None:
        self.parts = parts


@dataclass(frozen=True)
class Equation:
    """`left` equals `right`, which comes to `value`. One of the last two may be absent."""

    left: Expr
    right: Expr | None = None
    value: float | None = None


@dataclass(frozen=True)
class Equations:
    """`compact` ones are short, and may stand side by side."""

    lines: Sequence[Equation]
    compact: bool = False


@dataclass(frozen=True)
class Matrix:
    name: Expr
    rows: Sequence[Expr]
    columns: Sequence[Expr]
    cells: Sequence[Sequence[Expr]]


@dataclass(frozen=True)
class Tabular:
    """The first `labels` columns hold names, and the others numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[Inline]]
    labels: int = 1


@dataclass(frozen=True)
class Facts:
    """Labels with their texts. Those of the `headline` stand out."""

    pairs: Sequence[tuple[str, str]]
    headline: bool = False


@dataclass(frozen=True)
class Notes:
    sentences: Sequence[str]


@dataclass(frozen=True)
class Verbatim:
    text: str


@dataclass(frozen=True)
class Picture:
    """SVG, and perhaps another for narrow screens. One that `scrolls` would be unreadable if shrunk to the page."""

    svg: str
    narrow: str = ""
    scrolls: bool = False


@dataclass(frozen=True)
class Proposition:
    """A `kind` of statement, such as a theorem, with its `name`; and its proof, or what stands in place of one."""

    kind: str
    name: str
    statement: Paragraph
    argument: "Sequence[Block]"
    is_proof: bool


Block = Proposition | Paragraph | Equations | Matrix | Tabular | Facts | Notes | Verbatim | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def equations(*lines: Equation, compact: bool = False) -> list[Block]:
    """Those that say anything, as a block."""
    kept = [line for line in lines if line.right is not None or line.value is not None]
    return [Equations(kept, compact)] if kept else []


def introduced(introduction: Paragraph, blocks: Sequence[Block]) -> list[Block]:
    """The blocks after their introduction, or nothing if there are none."""
    return [introduction, *blocks] if blocks else []
