"""The theorems on one calm screen, a line for each."""

from collections import Counter
from collections.abc import Mapping

from sirph.algebra.expr import Expr, written_size
from sirph.algebra.text import to_text
from sirph.errors import SirphError
from sirph.studies.prove.result import Proofs, Theorem
from sirph.views import proofs_facts
from sirph.views.laws_facts import abbreviation_lines
from sirph.views.terminal import note_lines, paragraphs, row

_LONGEST = 90
_CLOSED = "Nothing replenishes the susceptible, so the three theorems on the endemic state do not apply."


def text(proofs: Proofs) -> str:
    theorems = proofs_facts.applicable(proofs)
    counts = Counter(theorem.status for theorem in theorems.values())
    tally = ", ".join(f"{counts[status]} {status}" for status in ("proved", "refuted", "open") if counts[status])
    sentences = [*proofs._assumptions, *(theorem._statement for theorem in theorems.values())]
    shown = [part for sentence in sentences for part in sentence if isinstance(part, Expr)]

    def brief(formula: Expr, ending: str = "") -> str:
        shown.extend([formula] * (written_size(formula) <= _LONGEST))
        return to_text(formula) + ending if written_size(formula) <= _LONGEST else "a long formula, which --json gives"

    facts = [("R0", brief(proofs._R0))] if proofs._R0 else []
    if endemic := proofs.endemic:
        degree, x = len(endemic._coefficients) - 1, endemic.name
        meaning = "" if endemic._unknown.op == "symbol" else f", where {x} = {brief(endemic._unknown)}"
        is_linear = degree == 1 and endemic._root and written_size(endemic._root) <= _LONGEST
        root = (
            f"{x} = {brief(endemic._root)}"
            if is_linear and endemic._root
            else f"{x} solves a polynomial of degree {degree}"
        )
        facts.append(("Endemic state", root + meaning))
    if proofs._backward_if and proofs.theorems["forward"].status != "proved":
        facts.append(("Backward if", brief(proofs_facts.backward_if(proofs._backward_if), ", at R0 = 1")))
    given = [proofs._R0_name, *([endemic.name] if endemic else [])]
    facts.append(("where", "\n".join(abbreviation_lines(proofs._abbreviations, shown, given))))
    more = ["--latex gives the proofs as a section of a paper. --json has them too, and every formula."]
    return paragraphs(
        [f"{proofs.model}: {tally}."],
        _theorems(theorems),
        [_CLOSED] * (len(theorems) < len(proofs.theorems)),
        [line for label, words in facts for line in row(label, words)],
        [
            line
            for label, words in proofs_facts.basin(proofs) + proofs_facts.claims(proofs)
            for line in row(label, words)
        ],
        note_lines(
            [*[" ".join(proofs.assumptions)] * bool(proofs.assumptions), *proofs.notes, *more * bool(proofs._R0)]
        ),
    )


def _theorems(theorems: Mapping[str, Theorem]) -> list[str]:
    """A reason or a counterexample that was just given is not given again."""
    lines, said = [], dict[str, str]()
    for name, theorem in theorems.items():
        lines += row(name, theorem.statement, status=theorem.status)
        where = f": {proofs_facts.settings(theorem.counterexample)}" if theorem.counterexample else ""
        if detail := theorem._gist + where:
            first = said.setdefault(detail, name)
            lines += row("", detail[0].upper() + detail[1:] if first == name else f"As for {first}.", status=" ")
        if theorem.condition:
            lines += row("", f"It is proved where {theorem.condition}.", status=" ")
    return lines


def figure(proofs: Proofs) -> None:
    raise SirphError(
        "theorems have no picture", mend="Print the result, or draw that of sirph.analyze or sirph.bifurcate."
    )


def html(proofs: Proofs) -> str:
    from sirph.views.report.notebook import proofs_html

    return proofs_html(proofs)
