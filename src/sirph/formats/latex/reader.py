"""A paper, a page or a pasted block to a Model: its spans of mathematics, their statements, one system, its names."""

import math
import re
from collections import Counter
from dataclasses import replace

from sirph.algebra.expr import ONE, ZERO, Expr, constant, number, substitute, symbol, total, written_size
from sirph.algebra.parse import refuse_undefined_arithmetic
from sirph.algebra.polynomial import Expander
from sirph.errors import Place, SirphError, listing, warn
from sirph.formats.latex.definitions import Glossary
from sirph.formats.latex.document import DERIVATIVE, Paper
from sirph.formats.latex.expressions import MAX_FACTORS, Vocabulary, expression
from sirph.formats.latex.families import indices_of
from sirph.formats.latex.formula import relations_in
from sirph.formats.latex.indexed import Ranges, family_index, summed_letters, written_out
from sirph.formats.latex.layout import spelt
from sirph.formats.latex.macros import Macros
from sirph.formats.latex.names import Names, bare
from sirph.formats.latex.slips import slips
from sirph.formats.latex.statements import Relation
from sirph.formats.latex.systems import Slope, WrittenSystem, described, slope_of, written_systems
from sirph.formats.latex.values import Given
from sirph.formats.source import Source
from sirph.model.model import Model
from sirph.model.parts import Definition

MAX_EQUATIONS = 500
_NOT_READ = {
    r"\^\{?C\}?[\s_{}0at]*\\?D|D[_^][^=\n]{0,14}\\alpha|d\^\{?\\alpha": "its derivatives are of fractional order",
    r"[A-Z](_\{[tnk]\s*\+\s*1\}|[(\[][tnk]\s*\+\s*(1|\\Delta t)[)\]])[\s&]*=|\\Delta [A-Z]": "its time is discrete",
    r"\\,?\s*d[WB]|[\s}]d[WB]_": "it is a stochastic differential equation",
    r"\\begin\{[pb]matrix": "it is written with vectors",
}


def read_latex(source: Source) -> Model:
    paper = Paper(source.text, source.name, source.resolve)
    relations, faults = _relations(paper)
    systems = written_systems(relations, paper)
    number = source.system or 1
    # A display that cannot be read may be the system that is meant, or a part of it.
    for at, fault in faults:
        if number > len(systems) or at < systems[number - 1].end + 400:
            raise fault
    if not systems:
        raise _no_system(paper, relations)
    if number > len(systems):
        raise SirphError(f"there is no system {number}", Place(paper.name), f"It has {described(systems, paper)}.")
    if len(systems) > 1 and source.system is None:
        warn(
            f"the first of {len(systems)} systems is taken; --system chooses. {described(systems, paper)}",
            Place(paper.name),
        )
    edges = [0, *(system.start for system in systems[1:]), len(paper.text)]
    start = max(edges[number - 1] - 1500, systems[number - 2].end) if number > 1 else 0
    model = _Reading(paper, relations, systems[number - 1], range(start, edges[number]), source.groups).model()
    for value, place in model.expressions():
        refuse_undefined_arithmetic(value, place)
    for message, place in slips(model):
        warn(message, place)
    return model


def _relations(paper: Paper) -> tuple[list[Relation], list[tuple[int, SirphError]]]:
    macros, found, faults = Macros(paper), [], []
    for span in macros.spans():
        text = paper.text[span.start : span.end]
        if span.displayed or re.search(r"=|\\equiv|\\approx|eq\b|\\def", text):
            try:
                found += relations_in(span, macros, paper)
            except SirphError as fault:
                if "limit" in fault.cause:
                    raise
                faults += [(span.start, fault)] * bool(DERIVATIVE.search(text) or (span.displayed and "\\dd" in text))
    return found, faults


def _no_system(paper: Paper, relations: list[Relation]) -> SirphError:
    for pattern, cause in _NOT_READ.items():
        if found := re.search(pattern, paper.text):
            mend = "sirph reads ordinary differential equations, one for each compartment."
            return paper.refusal(f"this model is not read: {cause}", found.start(), mend)
    for relation in relations:
        _refuse_unread_derivative(relation, paper)
    mend = r"Each compartment needs one, such as \frac{dS}{dt} = …, \dot S = … or S' = …"
    return SirphError("no differential equation was found", Place(paper.name), mend)


def _refuse_unread_derivative(relation: Relation, paper: Paper) -> None:
    """But for a sum of derivatives, which says what follows from the others."""
    left = relation.sides[0]
    dots = [g for g in left if {"dot", "ddot"} & {*g.marks} or g.text in ("order", "partial", "derivative", "'")]
    is_sum = len(dots) > 1 and "+" in spelt(left) and "partial" not in spelt(left)
    if (
        dots
        and relation.signs[:1] == ["="]
        and not slope_of(relation)
        and not is_sum
        and spelt(relation.sides[1]) != "0"
    ):
        if any(g.text in ("order", "partial") or "ddot" in g.marks for g in dots):
            expression([g for g in dots if g.text != "'"][:1], relation.at, Vocabulary(paper, Names()))
        if "(0)" not in spelt(left):
            mend = "Leave the derivative of one compartment alone on the left."
            raise paper.refusal("this equation is not solved for a derivative", relation.at, mend)


class _Reading:
    def __init__(
        self, paper: Paper, relations: list[Relation], system: WrittenSystem, scope: range, groups: tuple[str, ...]
    ) -> None:
        self._paper, self._names = paper, Names()
        self._groups = groups or _declared_groups(paper)
        self._check_displays(relations, system)
        ranges = Ranges(paper.text, system)
        relations, self._system = self._unindexed(relations, system, ranges)
        ranges.follow(self._system)
        time = "tau" if all("by tau" in slope.left[0].marks for slope in system.slopes) else "t"
        self._words = Vocabulary(paper, self._names, time=time, ranges=ranges.between, group_count=len(self._groups))
        self._lefts = {slope: self._names.declare(slope.left, is_state=True) for slope in self._system.slopes}
        self._glossary = Glossary(relations, self._system, scope, self._words)
        for slope in self._system.slopes:
            self._names.survey(slope.rights[0])

    def _check_displays(self, relations: list[Relation], system: WrittenSystem) -> None:
        """Nothing among the equations is passed over that might belong to one."""
        spans, last = {slope.relation.span for slope in system.slopes}, None
        if len(system.slopes) > MAX_EQUATIONS:
            raise self._paper.refusal(f"a system has at most {MAX_EQUATIONS} equations", system.start, "Use groups.")
        for relation in relations:
            if relation.span in spans or (system.start < relation.at < system.end + 50 and relation.span.displayed):
                _refuse_unread_derivative(relation, self._paper)
            if relation.span not in spans:
                continue
            text = spelt(relation.glyphs)
            if text == "...":
                raise self._paper.refusal("the dots leave equations out", relation.at, "Write them all.")
            if relation.conditional and slope_of(relation):
                mend = r"Write its right side with \begin{cases}, or as an event in a .sir file."
                raise self._paper.refusal("this equation holds only under a condition", relation.at, mend)
            is_loose = not relation.signs and last and slope_of(last) and last.span == relation.span
            if is_loose and not re.fullmatch(r"\d+|[a-z]|\(.*=.*\)|.*forall.*|[A-Z][a-z]{3,}.*", text):
                mend = "If it goes on from the line before, begin it with + or \\times."
                raise self._paper.refusal("this piece belongs to no equation", relation.at, mend)
            last = relation

    def _unindexed(
        self, relations: list[Relation], system: WrittenSystem, ranges: Ranges
    ) -> tuple[list[Relation], WrittenSystem]:
        index = family_index(system)
        if index and not self._groups and (done := written_out(relations, system, index, ranges)):
            return done
        near = [relation for relation in relations if system.start - 1500 < relation.at < system.end + 2500]
        summed = summed_letters(near)
        if index and self._groups:
            self._names.indices = {index, *summed}
            return relations, system
        if self._groups:
            mend = "Leave out the groups, or declare them in a .sir file."
            raise self._paper.refusal("groups are given, but these equations have no index", system.start, mend)
        uses = " ".join(spelt(side) for slope in system.slopes for side in slope.rights)
        is_coupled = "sum" in uses or (summed and index in "ijk") or re.search(rf"_\{{{index}[-+]1\}}", uses)
        if index and is_coupled:
            mend = f"Name the groups, as in --groups young,old, or add a line such as {index} = 1, \\dots, 3."
            raise self._paper.refusal(
                f"these equations hold for each {index}, so they need groups", system.slopes[0].relation.at, mend
            )
        return relations, system

    def model(self) -> Model:
        equations = self._equations()
        glossary = self._glossary
        glossary.follow([name for given in equations.values() for name in sorted(given.value.names)])
        self._read_totals(equations)
        used = {bare(name) for given in (*equations.values(), *glossary.found.values()) for name in given.value.names}
        starts = [f"{name}(0)" for name in equations]
        glossary.follow(starts)
        glossary.read_tables({*used, *starts} - {*equations, *glossary.found, "t"})
        self._settle_starts(equations, used)
        self._drop_odd_units()
        self._tell(equations, used)
        return self._assembled(equations, glossary.found)

    def _equations(self) -> dict[str, Given]:
        """A derivative on the right is replaced by its own equation."""
        found = {
            bare(self._lefts[s]): Given(self._right(s), self._paper.place(s.relation.at)) for s in self._system.slopes
        }
        if len(found) < len(self._lefts):
            name = Counter(map(bare, self._lefts.values())).most_common(1)[0][0]
            raise SirphError(f"{name} has two equations", found[name].place, "Check the values of the index.")
        for _ in found:
            slopes = {f"{self._lefts[s]}'": found[bare(self._lefts[s])].value for s in self._system.slopes}
            waiting = [name for name, given in found.items() if any("'" in used for used in given.value.names)]
            for name in waiting:
                found[name] = replace(found[name], value=substitute(found[name].value, slopes))
                if written_size(found[name].value) > MAX_FACTORS:
                    break
            if not waiting:
                return found
        name = next((name for name, given in found.items() if any("'" in used for used in given.value.names)), "")
        if name:
            raise SirphError(
                f"the equation of {name} holds a derivative that is not given", found[name].place, "Write it out."
            )
        return found

    def _right(self, slope: Slope) -> Expr:
        """Of several sides, the first that is neither a mere name nor made of other derivatives."""
        readings, fault = [], None
        for side in slope.rights:
            try:
                readings.append(expression(side, slope.relation.at, self._words))
            except SirphError as error:
                fault = fault or error
        if fault and not any(reading.args for reading in readings):
            raise fault
        value = min(readings, key=lambda value: (any("'" in name for name in value.names), not value.args))
        if "partial" in slope.left[0].marks and "Delta" in value.names:
            mend = "sirph reads ordinary differential equations."
            raise self._paper.refusal("this is a partial differential equation", slope.relation.at, mend)
        return value

    def _read_totals(self, equations: dict[str, Given]) -> None:
        """N = S + I + R may give a compartment with no equation, or make the equation of N needless."""
        found, states = self._glossary.found, self._names.states
        for names, whole, place in self._glossary.sums():
            used = {bare(name) for given in (*equations.values(), *found.values()) for name in given.value.names}
            lacking = [name for name in names if name not in equations]
            others = total(symbol(name) for name in names if name in equations)
            name = whole.name if whole.names else ""
            if not lacking and name in equations and name not in names:
                del equations[name], states[name]
                found[name] = Given(others, place)
            elif len(lacking) == 1 and lacking[0] in used and not (lacking[0] in found and name not in found):
                self._add_remainder(equations, lacking[0], whole, others, place)
        for name in [name for name in equations if name.startswith("N")]:
            rest = {other: given.value for other, given in equations.items() if other != name}
            is_read = any(name in value.names for value in rest.values())
            if (equations[name].value is ZERO and len(equations) > 2 and not is_read) or (
                len(rest) > 1 and not is_read and self._is_total(name, equations[name].value, rest)
            ):
                del equations[name], states[name]

    def _is_total(self, name: str, slope: Expr, rest: dict[str, Expr]) -> bool:
        whole = {name: total(map(symbol, rest))}
        return not Expander(None)(substitute(total(rest.values()) - slope, whole))

    def _add_remainder(self, equations: dict[str, Given], name: str, whole: Expr, others: Expr, place: Place) -> None:
        """The whole is constant, unless it has an equation of its own."""
        found = self._glossary.found
        if whole.names and whole.name not in equations:
            given = self._glossary.number_for(whole.name)
            found.pop(whole.name, None)
            slopes = total(equations[other].value for other in sorted(others.names))
            expand = Expander(None)
            gain = expand(-substitute(slopes, {whole.name: others + symbol(name)}))
            gain = expand(-slopes) if len(expand(-slopes)) <= len(gain) else gain
            if (
                given
                or frozenset() in gain
                or any(not {n for atom, _ in m for n in atom.names} & {*equations, name} for m in gain)
            ):
                found[whole.name] = given or Given(symbol(f"{whole.name}_total"), place)
            else:
                equations[name] = Given(total(expand.product(*term) for term in gain.items()), place)
                self._names.states[name] = None
                found.pop(name, None)
                found[whole.name] = Given(others + symbol(name), place)
                return
        found[name] = Given(whole - others if len(others.names) < 2 else _less(whole, others), place)

    def _settle_starts(self, equations: dict[str, Given], used: set[str]) -> None:
        """Starts are taken only if the first compartment has one, and some is a number."""
        glossary, found = self._glossary, self._glossary.found
        for name in equations:
            twin = f"{name}_0"
            if f"{name}(0)" not in found and twin not in used and twin != "R_0":
                glossary.follow([twin])
                if twin in found:
                    found[f"{name}(0)"] = (
                        found.pop(twin)
                        if not any(twin in g.value.names for g in found.values())
                        else replace(found[twin], value=symbol(twin))
                    )
                    glossary.from_text[:] = [
                        f"{name}(0)" if other == twin and twin not in found else other for other in glossary.from_text
                    ]
        starts = {name: given for name, given in found.items() if name.endswith("(0)")}
        sizes = {name: glossary.number_for(name) for name in {"N", *found} if name.startswith("N")}
        known = {name: given.value for name, given in sizes.items() if given}
        moving = {
            name for name in {"N", *found} if name.startswith("N") and (name not in found or found[name].value.names)
        }
        for name, given in starts.items():
            found[name] = replace(given, value=substitute(given.value, {n: v for n, v in known.items() if n in moving}))
        first = f"{next(iter(equations))}(0)"
        is_circular = any(found[name].value.names & moving for name in starts)
        numbers = {name for name, given in found.items() if not given.value.names}
        has_numbers = any(found[name].value is not ZERO and found[name].value.names <= numbers for name in starts)
        if starts and (first not in starts or is_circular or not has_numbers):
            if has_numbers:
                warn(
                    f"the starts are not taken, since {first} has no value. Give them with --set.",
                    next(iter(starts.values())).place,
                )
            for name in starts:
                del found[name]

    def _drop_odd_units(self) -> None:
        found = self._glossary.found
        units = Counter(given.unit for given in found.values() if given.unit)
        for name, given in list(found.items()):
            if given.unit not in ("", usual := next(iter(units.most_common(1)), [""])[0]):
                warn(
                    f"{name} is given in {given.unit}s and others in {usual}s, so it is not taken. "
                    "Convert it, and give it with --set.",
                    given.place,
                )
                del found[name]

    def _tell(self, equations: dict[str, Given], used: set[str]) -> None:
        paper, found = self._paper, self._glossary.found
        for doubt, at in self._words.doubts.items():
            warn(doubt, paper.place(at))
        constant = [name for name in self._words.varying if name in used and name not in (*equations, *found, "N")]
        if constant := [
            name for name in constant if not any(doubt.startswith(f"{name}(") for doubt in self._words.doubts)
        ]:
            shown = listing(f"{name}(t)" for name in constant)
            warn(
                f"no formula is given for {shown}, so time is left out. --set can give one in t.",
                paper.place(self._words.varying[constant[0]]),
            )
        if bold := [slope.name for slope in self._system.slopes if "bold" in slope.left[0].marks]:
            warn(
                f"bold names are read as single numbers, not as vectors: {listing(bold)}",
                equations[bold[0]].place if bold[0] in equations else None,
            )

    def _assembled(self, equations: dict[str, Given], found: dict[str, Given]) -> Model:
        definitions = dict(found)
        needed, waiting = set[str](), [*equations, *(name for name in found if name.endswith("(0)"))]
        while waiting:
            if (name := bare(waiting.pop())) not in needed:
                needed.add(name)
                waiting += (
                    (equations | definitions)[name].value.names if name in equations or name in definitions else ()
                )
        definitions = {name: given for name, given in definitions.items() if name in needed}
        if taken := [name for name in dict.fromkeys(self._glossary.from_text) if name in definitions]:
            shown = (f"{name} = {definitions[name].value} (line {definitions[name].place.line})" for name in taken)
            warn(f"taken from the text: {listing(shown, 30)}", Place(self._paper.name))
        meanings = self._plain_names(equations, definitions)
        meanings["#pi"] = number(math.pi) if "pi" in needed else symbol("pi")
        if "pi" in needed and "pi" not in definitions:
            definitions["pi"] = Given(symbol("π"), Place(self._paper.name))  # or it would be the constant

        def lines(named: dict[str, Given]) -> tuple[Definition, ...]:
            return tuple(
                Definition(n, substitute(g.value, meanings), replace(g.place, span=None)) for n, g in named.items()
            )

        return Model(self._paper.name, equations=lines(equations), definitions=lines(definitions), groups=self._groups)

    def _plain_names(self, equations: dict[str, Given], definitions: dict[str, Given]) -> dict[str, Expr]:
        """In a family: each indexed name without its index. A matrix with no value waits for one."""
        if not self._names.indices:
            return {}
        lefts = {bare(left): left for left in self._lefts.values()} | self._glossary.lefts
        for name, given in (equations | definitions).items():
            own = indices_of(symbol(lefts.get(name, name)))
            if (name in equations and not own) or not indices_of(given.value) <= {"", *own}:
                mend = "With groups, every compartment bears the index, and any other index is summed over."
                raise SirphError(f"the indices of {name} do not fit", given.place, mend)
        names = {name for given in (*equations.values(), *definitions.values()) for name in given.value.names}
        indexed = {bare(name) for name in names if "[" in name}
        meanings = {
            name: ONE if name[0] == "#" else symbol(bare(name) + name.partition("]")[2])
            for name in names
            if "[" in name
        }
        for name in names & (indexed | {"N"}) - {n for n in definitions if "[" not in lefts.get(n, n)}:
            meanings[name] = symbol(f"{name}_all")
            warn(f"{name} with no index is read as {name}_all, a name of its own", Place(self._paper.name))
        for name in sorted(self._words.matrices - definitions.keys()):
            size = len(self._groups)
            definitions[name] = Given(
                symbol(f"{name}_entries") * constant([[1.0] * size] * size), Place(self._paper.name)
            )
        return meanings


def _less(whole: Expr, others: Expr) -> Expr:
    for name in sorted(others.names):
        whole = whole - symbol(name)
    return whole


def _declared_groups(paper: Paper) -> tuple[str, ...]:
    found = re.search(r"^ *groups *:(.*)", paper.text, re.MULTILINE)
    return tuple(dict.fromkeys(filter(None, map(str.strip, found[1].split(","))))) if found else ()
