"""A paper, a page or a pasted block to a Model: its mathematics, their statements, one system, and its names."""

import re

from sirph.algebra.parse import refuse_undefined_arithmetic
from sirph.errors import Place, SirphError, warn
from sirph.formats.latex.assembly import PaperReading
from sirph.formats.latex.columns import row_by_row, with_bare_differentials
from sirph.formats.latex.document import DERIVATIVE, MathSpan, Paper
from sirph.formats.latex.formula import relations_in
from sirph.formats.latex.macros import Macros
from sirph.formats.latex.refusals import check_displays, no_system
from sirph.formats.latex.slips import slips
from sirph.formats.latex.statements import Relation
from sirph.formats.latex.systems import HEADING, PrintedSystem, described, written_systems
from sirph.formats.source import Source
from sirph.model.model import Model

MAX_MATHEMATICS = 250_000
_NEAR = 400
_STATES_SOMETHING = re.compile(r"=|\\equiv|\\approx|eq\b")


def read_latex(source: Source) -> Model:
    paper = Paper(source.text, source.name, source.resolve)
    relations, faults = _relations(paper)
    systems, number = written_systems(relations, paper), source.system or 1
    if not systems and (systems := written_systems(relations := with_bare_differentials(relations), paper)):
        name = systems[0].names[0]
        warn(f"d{name} is read as d{name}/dt, and likewise the others", paper.place(systems[0].start))
    # A display that cannot be read may be the system that is meant, or a part of it.
    for span, fault in faults:
        if number > len(systems) or span.start < systems[number - 1].end + _NEAR:
            raise fault
    if not systems:
        raise no_system(paper, relations)
    if number > len(systems):
        raise SirphError(f"there is no system {number}", Place(paper.name), f"It has {described(systems, paper)}.")
    if len(systems) > 1 and source.system is None:
        cause = f"the first of {len(systems)} systems is taken; --system chooses another"
        warn(f"{cause}. They are {described(systems, paper)}", Place(paper.name))
    check_displays(paper, relations, systems[number - 1])
    scope, groups = _scope(systems, number - 1, paper.text), source.groups or _declared_groups(paper)
    model = PaperReading(paper, relations, systems[number - 1], scope, groups).model()
    for value, place in model.expressions():
        refuse_undefined_arithmetic(value, place)
    for message, place in slips(model):
        warn(message, place)
    return model


def _relations(paper: Paper) -> tuple[list[Relation], list[tuple[MathSpan, SirphError]]]:
    macros, found, faults = Macros(paper), [], []
    spans = [s for s in macros.spans() if s.displayed or _STATES_SOMETHING.search(paper.text, s.start, s.end)]
    if sum(span.end - span.start for span in spans) > MAX_MATHEMATICS:
        cause = f"the equations of a paper have at most {MAX_MATHEMATICS:,} characters"
        raise SirphError(cause, Place(paper.name), "Keep the part that holds the model.")
    for span in spans:
        text = paper.text[span.start : span.end]
        try:
            found += [row for relation in relations_in(span, macros, paper) for row in row_by_row(relation)]
        except SirphError as fault:
            if macros.is_spent:
                raise
            if DERIVATIVE.search(text) or (span.displayed and macros.hides_derivative(text)):
                faults.append((span, fault))
    return found, faults


def _scope(systems: list[PrintedSystem], k: int, text: str) -> range:
    """From a little before a system, within its section, to the next one."""
    start = max(systems[k].start - _NEAR, systems[k - 1].end) if k else 0
    headings = [heading.start() for heading in HEADING.finditer(text, systems[k - 1].end, systems[k].start) if k]
    return range(headings[-1] if headings else start, systems[k + 1].start if systems[k + 1 :] else len(text))


def _declared_groups(paper: Paper) -> tuple[str, ...]:
    found = re.search(r"^ *groups *:(.{1,20000})", paper.text, re.MULTILINE)
    return tuple(dict.fromkeys(filter(None, map(str.strip, found[1].split(",")))))[:1000] if found else ()
