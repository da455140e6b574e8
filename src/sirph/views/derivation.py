"""The laws, or the proofs, as a LaTeX document. It is ASCII, and needs only amsmath, amsthm, geometry and longtable."""

from collections.abc import Iterable
from pathlib import Path

from sirph.algebra.expr import Expr
from sirph.model.model import Model
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.studies.prove.result import Proofs
from sirph.views.report import consequences, contents, results, seasons, theorems
from sirph.views.report.blocks import (
    Block,
    Equations,
    Facts,
    Inline,
    Matrix,
    Notes,
    Paragraph,
    Proposition,
    Section,
    Tabular,
    Verbatim,
)
from sirph.views.report.mathematics import Mathematics
from sirph.views.typeset.chunks import Chunk, joined, lines
from sirph.views.typeset.notations import Latex, latex_text

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=25mm]{geometry}
\usepackage{amsmath,longtable}
\allowdisplaybreaks
\setcounter{LTchunksize}{250}
\setcounter{MaxMatrixCols}{20}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5em}
\setlength{\emergencystretch}{3em}"""
_THEOREMS = r"""\usepackage{amsthm}
\newtheorem{theorem}{Theorem}
\newtheorem{falseclaim}[theorem]{False claim}
\newtheorem{openquestion}[theorem]{Open question}"""
_LINE, _GAP, _MOST_COLUMNS = 76, 6, 4


def latex_document(laws: Laws) -> str:
    model = Setting(laws).model
    writer = _LatexWriter(Mathematics(Latex(), model))
    sections = [
        Section("Answers", [Paragraph(results.kind(laws)), *contents.opening(laws)]),
        *contents.mathematics(laws),
        Section("Course", [*results.compartments(laws), *results.details(laws)]),
        Section("Equilibria", [*results.equilibria(laws), *consequences.equilibria(laws)]),
        Section("Cycles", seasons.cycles(laws)),
        Section("Groups", results.groups(laws)),
        Section("Notes", results.notes(laws, first=False)),
    ]
    return _document(model, "The laws of", writer, sections)


def proofs_document(proofs: Proofs) -> str:
    writer = _LatexWriter(Mathematics(Latex(), proofs._model, proofs._abbreviations))
    return _document(proofs._model, "Analysis of", writer, theorems.sections(proofs), _THEOREMS)


def _document(model: Model, title: str, writer: "_LatexWriter", sections: Iterable[Section], *setup: str) -> str:
    head = f"\\title{{{title} {latex_text(Path(model.name).name)}}}\n\\author{{}}\n\\date{{}}"
    body = [f"\\section{{{latex_text(part.title)}}}{writer.blocks(part.blocks)}" for part in sections if part.blocks]
    return "\n\n".join([_PREAMBLE, *setup, head, "\\begin{document}\n\\maketitle", *body, "\\end{document}\n"])


def _environment(name: str, rows: Iterable[str], arguments: str = "", separator: str = " \\\\\n") -> str:
    return f"\\begin{{{name}}}{arguments}\n{separator.join(rows)}\n\\end{{{name}}}"


class _LatexWriter:
    def __init__(self, mathematics: Mathematics) -> None:
        self._mathematics = mathematics

    def blocks(self, blocks: Iterable[Block]) -> str:
        """A displayed formula goes on with the paragraph before it."""
        return "".join(("\n" if isinstance(b, Equations | Matrix) else "\n\n") + self._block(b) for b in blocks)

    def _block(self, block: Block) -> str:
        match block:
            case Paragraph():
                return "".join(map(self._inline, block.parts))
            case Proposition():
                kind, name = block.kind.lower().replace(" ", ""), f"[{latex_text(block.name)}]"
                argument = self.blocks(block.argument).strip()
                said = _environment(kind, [self._block(block.statement)], name)
                return f"{said}\n{_environment('proof', [argument]) if block.is_proof else argument}"
            case Equations():
                return self._equations(block)
            case Matrix() if whole := self._mathematics.named_matrix(block):
                return f"\\[\n{whole.markup}\n\\]"
            case Matrix():
                return self.blocks(self._mathematics.entries(block))
            case Tabular():
                return self._table(block)
            case Facts():
                rows = (f"{latex_text(label)} & {latex_text(text)}" for label, text in block.pairs)
                return _environment("longtable", rows, r"[l]{@{}p{0.24\linewidth}p{0.7\linewidth}@{}}")
            case Notes():
                return _environment("itemize", (f"\\item {latex_text(text)}" for text in block.sentences), "", "\n")
            case Verbatim():
                return _environment("flushleft", map(latex_text, block.text.splitlines()), r"\ttfamily")
        raise TypeError(f"LaTeX has no {type(block).__name__}")

    def _inline(self, part: Inline) -> str:
        return f"${self._mathematics.whole(part).markup}$" if isinstance(part, Expr) else latex_text(part)

    def _equations(self, block: Equations) -> str:
        sides = [(joined(left), right) for left, right in map(self._mathematics.sides, block.lines)]
        margin = max(left.width for left, _ in sides)
        widths = [margin + joined(right).width + _GAP for _, right in sides]
        # Short ones share lines; each longer one has a display of its own.
        narrow = [side for side, width in zip(sides, widths, strict=True) if block.compact and width <= _LINE / 2]
        wide = [side for side in sides if side not in narrow]
        cells = [f"{left.markup} &{joined(right).markup}" for left, right in narrow]
        columns = min(_MOST_COLUMNS, int(_LINE // max((w for w in widths if w <= _LINE / 2), default=_LINE)))
        shared = [" & ".join(cells[k : k + columns]) for k in range(0, len(cells), columns)]
        is_flush = any(margin + chunk.width > _LINE for _, right in wide for chunk in right)
        alone = [line for left, right in wide for line in _broken(left, right, None if is_flush else margin)]
        return "\n".join(_environment("align*", rows) for rows in (shared, alone) if rows)

    def _table(self, table: Tabular) -> str:
        head = " & ".join(map(latex_text, table.header)) + " \\\\ \\hline\n"
        columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
        first, *others = (" & ".join(map(self._inline, row)) for row in table.rows)
        return _environment("longtable", [head + first, *others], f"[l]{{@{{}}{columns}@{{}}}}")


def _broken(left: Chunk, right: list[Chunk], margin: float | None) -> list[str]:
    """Lined up at the equals sign, or with no margin at the start."""
    first, *others = lines([left, *right], _LINE - 4) if margin is None else lines(right, _LINE - margin)
    return [
        f"{'' if margin is None else left.markup} &{first.markup}",
        *(f"&\\qquad {{}}{line.markup}" for line in others),
    ]
