"""One formula in LaTeX, in the names of a model that is known already."""

import re
from collections.abc import Iterable

from sirph.algebra.expr import Expr, substitute, symbol
from sirph.algebra.typography import GREEK
from sirph.formats.latex.derivatives import with_dots
from sirph.formats.latex.document import MathSpan, Paper
from sirph.formats.latex.expressions import expression
from sirph.formats.latex.layout import Glyph, glyphs_of
from sirph.formats.latex.macros import Macros
from sirph.formats.latex.names import NameReader
from sirph.formats.latex.statements import Relation, relations
from sirph.formats.latex.vocabulary import KnownNames

_NAMED = {letter: name for name, letter in GREEK.items()}


def relations_in(span: MathSpan, macros: Macros, paper: Paper) -> list[Relation]:
    return relations(with_dots(glyphs_of(macros.expanded(span), paper)), span)


def loosely(name: str) -> str:
    """What R0 and R_0, or β and beta, have in common."""
    return "".join(_NAMED.get(letter, letter) for letter in name).replace("_", "")


def read_formula(text: str, known: Iterable[str], source: str) -> Expr:
    """The last side of a formula, such as `\\mathcal{R}_0 = \\frac{\\beta}{\\gamma}`. `source` says where it is from.

    A name that differs from a known one only as R_0 does from R0 becomes that one.
    """
    paper, names = Paper(text, source), set(known)
    span = MathSpan(0, len(paper.text), True)
    first, *others = relations_in(span, Macros(paper), paper) or [Relation([[]], [], span)]
    if others:
        raise paper.refusal("this is more than one formula", others[0].at, "Give one.")
    return in_known_names(first.equal[-1], names, paper)


def in_known_names(glyphs: list[Glyph], known: set[str], paper: Paper) -> Expr:
    stems = {re.sub(r"(?<=\D)\d+$", "", name.partition("_")[0]) for name in known}
    spellings = NameReader(known=set(known), stems=stems, exponents=set(known), braces_raise=True)
    value = expression(glyphs, 0, KnownNames(paper, spellings, is_formula=True))
    twins = {loosely(name): name for name in sorted(known)}
    meant = {name: twins.get(loosely(name), name.lstrip("#")) for name in value.names - known}
    return substitute(value, {name: symbol(twin) for name, twin in meant.items()})
