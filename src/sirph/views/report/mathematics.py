"""Equations and matrices, typeset alike for a page and for a paper."""

from collections.abc import Iterable

from sirph.algebra.expr import ZERO, make
from sirph.model.model import Model
from sirph.views.report.blocks import Block, Equation, Equations, Matrix, Paragraph
from sirph.views.typeset.chunks import Chunk, Row, glued, joined
from sirph.views.typeset.notations import Notation
from sirph.views.typeset.typesetter import Typesetter


class Mathematics(Typesetter):
    def __init__(self, notation: Notation, model: Model, more: Iterable[str] = ()) -> None:
        starts = {name.removesuffix("(0)") for name in model.defined}
        super().__init__(notation, {*model.used, *model.compartments, *starts, *more}, model.groups)

    def sides(self, equation: Equation) -> tuple[Row, Row]:
        """The right side begins with its sign."""
        right, value = equation.right, equation.value
        written = self.row(right) if right else []
        if right and right.op == "where" and value is not None:
            written = self._fenced(written)
        row = glued(self.sign("="), written) if right else []
        if value is not None and not (right and right.op == "number"):
            is_whole = value == round(value) and abs(value) < 1e12
            is_exact = right is not None and (is_whole or abs(float(f"{value:.4g}") - value) <= 1e-14 * abs(value))
            row += glued(self.sign("=" if is_exact else "≈"), self.number(value, 4))
        return self.row(equation.left), row

    def named_matrix(self, matrix: Matrix) -> Chunk | None:
        """None if it is too wide for a page."""
        table = self.matrix(matrix.cells, self.row)
        return table and joined([*self.row(matrix.name), *self.sign("="), table])

    def entries(self, matrix: Matrix) -> list[Block]:
        """For a matrix that is too wide."""
        lines = [
            Equation(make("subscripted", matrix.name, *matrix.rows[j : j + 1], column), cell)
            for j, cells in enumerate(matrix.cells)
            for column, cell in zip(matrix.columns, cells, strict=True)
            if cell is not ZERO
        ]
        return [Paragraph("The entries of ", matrix.name, " that are not 0 are"), Equations(lines, compact=True)]
