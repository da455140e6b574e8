"""Why a text, or a part of one of its displays, is not read. Nothing among the equations is passed over in silence."""

import re

from sirph.errors import Place, SirphError
from sirph.formats.latex.document import Paper
from sirph.formats.latex.layout import spelt
from sirph.formats.latex.statements import Relation
from sirph.formats.latex.systems import PrintedSystem, slope_of
from sirph.formats.latex.vocabulary import FOREIGN, ORDINARY

MAX_EQUATIONS = 500
_OTHER_KINDS = {
    r"\^\{?C\}?[\s_{}0at]*\\?D|D[_^][^=\n]{0,14}\\alpha|d\^\{?\\alpha": "its derivatives are of fractional order",
    r"[A-Z](_\{[tnk]\s*\+\s*1\}|[(\[][tnk]\s*\+\s*(1|\\Delta t)[)\]])[\s&]*=|\\Delta [A-Z]": "its time is discrete",
    r"[\s},]d[WB]": "it is a stochastic differential equation",
    r"\\begin\{[pb]matrix": "it is written with vectors",
    r"\\x?(long)?rightarrow": "it is a scheme of reactions, which a .sir file writes as S -> I : rate",
}
# What sirph's own LaTeX says in words, beside the equations.
_IN_WORDS = re.compile(r"after a stay of the law|These events act at once|Every class has one entry for each")
_ASIDE = re.compile(r"\d+|[a-z]|\(.*[=<>].*\)|.*forall.*|[A-Z][a-z]{3,}.*")


def no_system(paper: Paper, relations: list[Relation]) -> SirphError:
    for pattern, cause in _OTHER_KINDS.items():
        if found := re.search(pattern, paper.text):
            return paper.refusal(f"this model is not read: {cause}", found.start(), ORDINARY)
    for relation in relations:
        _refuse_unread_derivative(relation, paper)
    mend = r"Each compartment needs one, such as \frac{dS}{dt} = …, \dot S = … or S' = …"
    return SirphError("no differential equation was found", Place(paper.name), mend)


def check_displays(paper: Paper, relations: list[Relation], system: PrintedSystem) -> None:
    spans, last = system.spans, None
    if len(system.slopes) > MAX_EQUATIONS:
        raise paper.refusal(f"a system has at most {MAX_EQUATIONS} equations", system.start, "Use groups.")
    if paper.is_own and (found := _IN_WORDS.search(paper.text)):
        cause = "dwell times, events and groups are told here in words, which are not read"
        raise paper.refusal(cause, found.start(), "Use the model's own file.")
    for relation in relations:
        if relation.span in spans or (system.start - 50 < relation.at < system.end + 50 and relation.span.displayed):
            _refuse_unread_derivative(relation, paper)
        if relation.span not in spans:
            continue
        text = spelt(relation.glyphs)
        if not relation.signs and text.strip(".") == "" and last and slope_of(last):
            raise paper.refusal("the dots leave equations out", relation.at, "Write them all.")
        if relation.conditional and slope_of(relation):
            mend = r"Write its right side with \begin{cases}, or as an event in a .sir file."
            raise paper.refusal("this equation holds only under a condition", relation.at, mend)
        is_loose = not relation.signs and last and slope_of(last) and last.span == relation.span
        if is_loose and not _ASIDE.fullmatch(text):
            mend = r"If it goes on from the line before, begin it with + or \times."
            raise paper.refusal("this piece belongs to no equation", relation.at, mend)
        last = relation


def _refuse_unread_derivative(relation: Relation, paper: Paper) -> None:
    """But for a sum of derivatives, which follows from the others, and one that is 0 or is taken at the start."""
    left = relation.sides[0]
    kinds = [
        g.text if g.text in (*FOREIGN, "'") else "ddot" if "ddot" in g.marks else "dot" * ("dot" in g.marks)
        for g in left
    ]
    kinds = [kind for kind in kinds if kind]
    if not kinds or relation.signs[:1] != ["="] or slope_of(relation) or spelt(relation.sides[1]) == "0":
        return
    for kind in kinds:
        if kind in FOREIGN and not (kind == "derivative" and "+" in paper.text[relation.at : relation.at + 40]):
            cause, mend = FOREIGN[kind]
            raise paper.refusal(cause, relation.at, mend)
    if not ((len(kinds) > 1 and "+" in spelt(left)) or "(0)" in spelt(left) or kinds == ["derivative"]):
        mend = "Leave the first derivative of one compartment alone on the left."
        raise paper.refusal("this equation is not solved for a derivative", relation.at, mend)
