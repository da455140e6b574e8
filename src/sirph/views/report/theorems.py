"""The theorems and their proofs, for a paper, a page or a notebook."""

from collections.abc import Iterable, Mapping, Sequence

from sirph.algebra.expr import ONE, ZERO, Expr, make, number, rewrite, symbol, total, written_size
from sirph.errors import SirphError, listing
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.studies.prove.result import EndemicEquation, Proofs, Theorem
from sirph.studies.prove.steps import Identities, ProofStep, SquareMatrix
from sirph.views import proofs_facts
from sirph.views.report.blocks import (
    Block,
    Equation,
    Inline,
    Matrix,
    Notes,
    Paragraph,
    Proposition,
    Section,
    equations,
    introduced,
)
from sirph.views.report.equations import dynamics
from sirph.views.report.reproduction import R0
from sirph.views.typeset.typesetter import mark

_TITLES = {
    "nonnegative": "non-negativity",
    "bounded": "boundedness",
    "threshold": "threshold",
    "extinction": "extinction",
    "unique_endemic": "unique endemic state",
    "forward": "forward bifurcation",
    "endemic_stable": "global stability",
}
_LONGEST_ELASTICITY, _LONGEST_CONDITION = 60, 400
_KINDS = {"proved": "Theorem", "refuted": "False claim", "open": "Open question"}
_SOURCES = {
    "Castillo-Chavez and Song": "C. Castillo-Chavez and B. Song (2004). Dynamical models of tuberculosis and their "
    "applications. Mathematical Biosciences and Engineering 1, 361–404.",
    "Korobeinikov and Wake": "A. Korobeinikov and G. C. Wake (2002). Lyapunov functions and global stability for SIR, "
    "SIRS, and SIS epidemiological models. Applied Mathematics Letters 15, 955–960.",
    "LaSalle": "J. P. LaSalle (1976). The Stability of Dynamical Systems. SIAM.",
    "Shuai and van den Driessche": "Z. Shuai and P. van den Driessche (2013). Global stability of infectious disease "
    "models using Lyapunov functions. SIAM Journal on Applied Mathematics 73, 1513–1532.",
    "Thieme": "H. R. Thieme (2003). Mathematics in Population Biology. Princeton University Press.",
    "van den Driessche and Watmough": "P. van den Driessche and J. Watmough (2002). Reproduction numbers and "
    "sub-threshold endemic equilibria for compartmental models of disease transmission. Mathematical Biosciences 180, "
    "29–48.",
}


def sections(proofs: Proofs) -> list[Section]:
    writer = _ProofWriter(proofs)
    return [
        Section("Model", [*(writer.slopes() or dynamics(proofs._model)), *writer.notation()]),
        Section("Theorems", writer.propositions()),
        Section("Consequences", writer.consequences()),
        Section("Sources", writer.sources()),
    ]


def blocks(proofs: Proofs) -> list[Block]:
    writer = _ProofWriter(proofs)
    return [*writer.slopes(), *writer.notation(), *writer.propositions(), *writer.consequences(), *writer.sources()]


def in_report(laws: Laws) -> list[Block]:
    """The theorems are for the model itself, so an approximation has none."""
    from sirph.studies.prove.prove import prove

    if not laws.compartments.infected or laws.approximation not in (None, "scaled"):
        return []
    try:
        proofs = prove(Setting(laws).model)
    except SirphError as error:
        return [Notes([f"There are no theorems, since {error.cause}."])]
    return blocks(proofs) if any(theorem.status != "open" for theorem in proofs.theorems.values()) else []


class _ProofWriter:
    def __init__(self, proofs: Proofs) -> None:
        self._proofs = proofs

    def _math(self, root: Expr) -> Expr:
        def rule(node: Expr) -> Expr | None:
            if node.op != "symbol":
                return None
            if node.name.endswith("_star") and node.name not in self._proofs._model.used:
                return make("pow", symbol(node.name.removesuffix("_star")), mark("*"))
            return R0 if node.name == self._proofs._R0_name else None

        return rewrite([root], rule)[0]

    def _paragraph(self, *parts: Inline) -> Paragraph:
        return Paragraph(*(part if isinstance(part, str) else self._math(part) for part in parts))

    def _equations(self, lines: Iterable[tuple[Expr, Expr]], *, compact: bool = True) -> list[Block]:
        return equations(*(Equation(self._math(left), self._math(right)) for left, right in lines), compact=compact)

    def _named(self, formulas: Mapping[str, Expr]) -> list[Block]:
        return self._equations((symbol(name), formula) for name, formula in formulas.items())

    def _steps(self, steps: Sequence[ProofStep]) -> list[Block]:
        found: list[Block] = []
        for step in steps:
            if isinstance(step, Identities):
                found += self._equations(step.lines, compact=len(step.lines) > 2)
            elif isinstance(step, SquareMatrix):
                labels = list(map(symbol, step.classes))
                found.append(Matrix(mark(step.letter, bold=True), labels, labels, step.rows))
            else:
                found.append(self._paragraph(*step))
        return found

    def slopes(self) -> list[Block]:
        """Where they are not those that were written."""
        lines = [(make("slope", symbol(name)), slope) for name, slope in self._proofs._slopes.items()]
        return introduced(Paragraph("The theorems are for these equations:"), self._equations(lines, compact=False))

    def notation(self) -> list[Block]:
        proofs, local = self._proofs, {self._proofs._R0_name}
        if proofs.endemic:
            local |= {
                proofs.endemic.name,
                *(f"{proofs.endemic._letter}{k}" for k in range(len(proofs.endemic._coefficients))),
            }
        names = {name: formula for name, formula in proofs._abbreviations.items() if name not in local}
        given = [part for sentence in proofs._assumptions for part in (*sentence, " ")]
        return [
            *[self._paragraph(*given, " ".join(proofs.notes))] * bool(given),
            *introduced(Paragraph("These abbreviations are used throughout:"), self._named(names)),
        ]

    def propositions(self) -> list[Block]:
        theorems = proofs_facts.applicable(self._proofs).items()
        return [block for name, theorem in theorems for block in self._proposition(name, theorem)]

    def _proposition(self, name: str, theorem: Theorem) -> list[Block]:
        argument = self._steps(theorem._steps)
        if theorem.counterexample:
            argument += self._equations((symbol(n), number(value)) for n, value in theorem.counterexample.items())
        said = self._paragraph(*theorem._statement)
        found: list[Block] = [
            Proposition(_KINDS[theorem.status], _TITLES[name], said, argument, theorem.status == "proved")
        ]
        if theorem._condition:
            said = self._paragraph("Suppose that ", theorem._condition, ". ", *theorem._statement)
            found.append(
                Proposition(
                    "Theorem", f"{_TITLES[name]}, under a condition", said, self._steps(theorem._conditional), True
                )
            )
        return found

    def consequences(self) -> list[Block]:
        proofs, found = self._proofs, list[Block]()
        if proofs.endemic:
            found += self._endemic(proofs.endemic)
        is_printable = written_size(proofs._backward_if or ZERO) <= _LONGEST_CONDITION
        if proofs._backward_if and is_printable and proofs.theorems["forward"].status != "proved":
            where = proofs_facts.backward_if(proofs._backward_if)
            found.append(
                self._paragraph("At ", make("eq", R0, ONE), " the bifurcation is backward just where ", where, ".")
            )
        known = proofs._elasticities or {}
        longer = [name for name, formula in known.items() if written_size(formula) > _LONGEST_ELASTICITY]
        lines = [(mark("Υ", symbol(name)), formula) for name, formula in known.items() if name not in longer]
        words = self._paragraph("The elasticity of ", R0, " to a parameter is the percent that it changes for 1% more:")
        found += introduced(words, self._equations(lines))
        left_out = [f"the elasticities to {listing(longer)}"] * bool(longer)
        left_out += ["the condition for a backward bifurcation"] * (not is_printable)
        found += [Paragraph(f"Too long to print, but in sirph prove --json: {'; '.join(left_out)}.")] * bool(left_out)
        facts = proofs_facts.basin(proofs) + proofs_facts.claims(proofs)
        return found + [Paragraph(f"{label}: {text}") for label, text in facts]

    def _endemic(self, endemic: EndemicEquation) -> list[Block]:
        x, count = symbol(endemic.name), len(endemic._coefficients)
        found: list[Block] = []
        if self._proofs.theorems["unique_endemic"].status != "proved":
            names = [symbol(f"{endemic._letter}{k}") for k in reversed(range(count))]
            whole = make("eq", total(c * x ** (count - 1 - k) for k, c in enumerate(names)), ZERO)
            unknown = x if endemic._unknown is x else make("eq", x, endemic._unknown)
            found += [
                self._paragraph("At an endemic state with every class positive, ", unknown, " solves ", whole, ", with")
            ]
            found += [
                *self._equations(zip(names, endemic._coefficients, strict=True)),
                Paragraph("and the classes are"),
            ]
            found += self._named({name: formula for name, formula in endemic._state.items() if name != endemic.name})
        if endemic._root:
            words = (
                "The root of the endemic polynomial is"
                if count == 2
                else "The larger root of the endemic polynomial is"
            )
            found += [Paragraph(words), *self._equations([(x, endemic._root)])]
        if endemic._subthreshold_R0:
            lowest, middle = mark("ℛ", symbol("c")), make("lt", symbol(f"{endemic._letter}1"), ZERO)
            between = make("lt", R0, ONE)
            found += [
                self._paragraph("Two endemic states exist just where ", middle, ", ", between, " and ", R0, " is above")
            ]
            found += self._equations([(lowest, endemic._subthreshold_R0)])
        return found

    def sources(self) -> list[Block]:
        text = " ".join(sentence for theorem in self._proofs.theorems.values() for sentence in theorem.proof)
        cited = [source for authors, source in _SOURCES.items() if authors in text]
        return [Notes(cited)] if cited else []
