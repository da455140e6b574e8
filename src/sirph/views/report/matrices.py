"""The matrices of a model: by formula where they have one, and as numbers where they fit a page."""

from collections.abc import Mapping, Sequence

import numpy as np

from sirph.algebra.expr import ZERO, Expr, make, number, symbol
from sirph.arrays import Array
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Matrices
from sirph.studies.analyze.setting import Setting
from sirph.views.report.blocks import Block, Equation, Matrix, Paragraph, Verbatim, equations
from sirph.views.typeset.typesetter import mark

F, V, K, W, ALPHA, B, INFECTED = (mark(letter, bold=True) for letter in "FVKWαbi")
MAX_PRINTED = 10
_NOISE = 1e-14


def matrices(laws: Laws) -> list[Block]:
    by_formula = "F" in laws._formulas and "V" in laws._formulas
    if not by_formula and laws.matrices is None:
        return []
    blocks: list[Block] = [
        Paragraph(
            *("Near the disease-free state, the row ", INFECTED, " of the infected classes follows a linear law. "),
            *(F, " holds the new infections and ", V, " all other moves, each from the row's class to the column's."),
        ),
        *equations(Equation(make("slope", INFECTED), make("mul", INFECTED, F - V))),
    ]
    if by_formula:
        blocks += _by_formula(laws)
    elif laws.matrices:
        blocks += _as_numbers(laws.matrices)
    return blocks + (_form(laws.matrices, laws.compartments.susceptible) if laws.matrices else [])


def _by_formula(laws: Laws) -> list[Block]:
    setting = Setting(laws)
    names = setting.infected
    folded = " A dwell time stands here as the rate with the same mean stay and the same chance of each exit."
    return [
        Paragraph(*_order_of(names), "." + folded * setting.has_dwell_times),
        _sparse(F, names, laws._formulas["F"]),
        _sparse(V, names, laws._formulas["V"]),
    ]


def _sparse(name: Expr, classes: Sequence[str], rows: Mapping[str, Mapping[str, Expr]]) -> Matrix:
    labels = list(map(labelled, classes))
    return Matrix(name, labels, labels, [[rows.get(a, {}).get(b, ZERO) for b in classes] for a in classes])


def _as_numbers(found: Matrices) -> list[Block]:
    classes = found.classes
    if len(classes) > MAX_PRINTED:
        size = f"These have {len(classes):,} rows, too many to print. This command gives every entry:"
        return [Paragraph(size), Verbatim("sirph analyze MODEL --matrices --json")]
    order = Paragraph(*_order_of(classes), ".")
    return [order, numeric(F, classes, classes, found.F), numeric(V, classes, classes, found.V)]


def _form(found: Matrices, susceptible: list[str]) -> list[Block]:
    """The notation of the papers, for one susceptible class."""
    if found.alpha is None or found.b is None or found.W is None or len(found.alpha) > 1:
        return []
    classes, outputs, s = found.classes, found.outputs or [], labelled(susceptible[0])
    if max(len(classes), len(outputs)) > MAX_PRINTED:
        return []
    force = s * INFECTED * B
    laws = [(s, -force), (INFECTED, force * ALPHA - INFECTED * V)]
    return [
        Paragraph("The whole epidemic has the matrix form SIR-PH:"),
        *equations(*(Equation(make("slope", left), right) for left, right in laws), compact=True),
        Paragraph(
            *("New cases enter the classes ", *in_order(classes), " in the shares ", ALPHA, ", and the column ", B),
            " is how strongly each infects.",
            *([" ", W, " holds the rates from them into ", *in_order(outputs), "."] if outputs else []),
        ),
        numeric(ALPHA, [""], classes, found.alpha),
        numeric(make("pow", B, mark("⊤")), [""], classes, found.b.T),
        *([numeric(W, classes, outputs, found.W)] if outputs else []),
    ]


def numeric(name: Expr, rows: Sequence[str], columns: Sequence[str], values: Array) -> Matrix:
    cleaned = np.where(abs(values) <= _NOISE * abs(values).max(axis=0, initial=0), 0.0, values)
    cells = [[number(float(f"{value:.4g}")) for value in line] for line in cleaned]
    return Matrix(name, [labelled(row) for row in rows if row], list(map(labelled, columns)), cells)


def labelled(label: str) -> Expr:
    """From the name that results give a class, such as I, I[old] or E#2[old]."""
    name, _, group = label.partition("[")
    compartment, _, phase = name.partition("#")
    whole = make("subscripted", symbol(compartment), symbol(f"phase {phase}")) if phase else symbol(compartment)
    return make("index", whole, data=group[:-1]) if group else whole


def _order_of(labels: Sequence[str]) -> list[str | Expr]:
    return ["The classes are, in order, " if len(labels) > 1 else "The only such class is ", *in_order(labels)]


def in_order(labels: Sequence[str]) -> list[str | Expr]:
    return [part for label in labels for part in (", ", labelled(label))][1:]
