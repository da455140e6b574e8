"""One system of a paper, with what the text says of its names, to a Model."""

import math
from collections import Counter
from dataclasses import replace

from sirph.algebra.expr import Expr, number, substitute, symbol, written_size
from sirph.algebra.graphs import Graph
from sirph.algebra.polynomial import Expander
from sirph.errors import Place, SirphError, listing, warn
from sirph.formats.families import bare, indices_of, plain_names, unknown_table
from sirph.formats.latex.definitions import ProseDefinitions
from sirph.formats.latex.document import Paper
from sirph.formats.latex.expressions import MAX_FACTORS, has_slopes, readings_of
from sirph.formats.latex.indexed import Ranges, unindexed
from sirph.formats.latex.names import NameReader
from sirph.formats.latex.starts import settle_values
from sirph.formats.latex.statements import Relation
from sirph.formats.latex.systems import PrintedSystem, Slope
from sirph.formats.latex.totals import Lines, settle_totals, used_in
from sirph.formats.latex.values import Given
from sirph.formats.latex.vocabulary import FOREIGN, KnownNames
from sirph.formats.source import OPEN_NAMES
from sirph.model.model import Model
from sirph.model.parts import Definition


class PaperReading:
    """`scope` is the part of the text that no other system claims."""

    def __init__(
        self, paper: Paper, relations: list[Relation], system: PrintedSystem, scope: range, groups: tuple[str, ...]
    ) -> None:
        self._paper, self._groups = paper, groups
        relations, system, indices = unindexed(paper, relations, system, groups)
        self._names = NameReader(indices=indices, braces_raise=paper.is_own)
        time = "tau" if all("by tau" in slope.left[0].marks for slope in system.slopes) else "t"
        ranges = Ranges(paper.text, system).between
        self._words = KnownNames(paper, self._names, time=time, ranges=ranges, group_count=len(groups))
        self._lefts = {slope: self._names.declare(slope.left, is_state=True) for slope in system.slopes}
        for slope in system.slopes:
            self._names.survey(slope.rights[0])
        self._glossary = ProseDefinitions(relations, system, scope, self._words)

    def model(self) -> Model:
        equations, glossary = self._equations(), self._glossary
        glossary.follow([name for given in equations.values() for name in sorted(given.value.names)])
        settle_totals(equations, glossary)
        self._names.states = dict.fromkeys(equations)
        settle_values(equations, glossary)
        uses = Graph((bare(used), name) for name, given in glossary.found.items() for used in given.value.names)
        needed = uses.upstream({*used_in(equations), *(f"{name}(0)" for name in equations)})
        definitions = {name: given for name, given in glossary.found.items() if name in needed}
        self._tell(equations, definitions)
        if "N" in needed - {*equations, *definitions} and not _is_total(equations | definitions):
            warn("N is read as a parameter, not as the population, since it only multiplies", Place(self._paper.name))
            definitions["N"] = Given(symbol(OPEN_NAMES["N"]), Place(self._paper.name))
        meanings = self._without_indices(equations, definitions) if self._groups else {}
        meanings["#pi"] = number(math.pi) if "pi" in needed else symbol("pi")
        if "pi" in needed:
            definitions.setdefault("pi", Given(symbol(OPEN_NAMES["pi"]), Place(self._paper.name)))

        def written(lines: Lines) -> tuple[Definition, ...]:
            return tuple(Definition(name, substitute(g.value, meanings), g.place) for name, g in lines.items())

        return Model(
            self._paper.name, equations=written(equations), definitions=written(definitions), groups=self._groups
        )

    def _equations(self) -> Lines:
        """A derivative on the right is replaced by its own equation."""
        found = {bare(left): Given(self._right(s), self._paper.place(s.relation.at)) for s, left in self._lefts.items()}
        if len(found) < len(self._lefts):
            [(name, _)] = Counter(map(bare, self._lefts.values())).most_common(1)
            raise SirphError(f"{name} has two equations", found[name].place, "Check the values of the index.")
        for name, given in list(found.items()) * 3:
            if has_slopes(found[name].value) and written_size(found[name].value) < MAX_FACTORS:
                slopes = {f"{left}'": found[bare(left)].value for left in self._lefts.values() if bare(left) != name}
                found[name] = replace(given, value=substitute(found[name].value, slopes))
        for name, given in found.items():
            if has_slopes(given.value):
                raise SirphError(
                    f"the equation of {name} holds a derivative that is not given", given.place, "Write it out."
                )
        return found

    def _right(self, slope: Slope) -> Expr:
        _, value = readings_of(slope.rights, slope.relation.at, self._words)
        if "partial" in slope.left[0].marks and "Delta" in value.names:
            cause, mend = FOREIGN["partial"]
            raise self._paper.refusal(cause, slope.relation.at, mend)
        return value

    def _tell(self, equations: Lines, definitions: Lines) -> None:
        paper, words = self._paper, self._words
        for doubt, at in words.doubts.items():
            warn(doubt, paper.place(at))
        told = {doubt.partition("(")[0] for doubt in words.doubts}
        lacking = used_in(equations, definitions) - {*equations, *definitions, *told, "N"}
        if timed := [name for name in words.varying if name in lacking]:
            cause = f"no formula or equation is given for {listing(f'{name}(t)' for name in timed)}"
            warn(f"{cause}, so time is left out. --set can give a formula in t.", paper.place(words.varying[timed[0]]))
        if bold := [slope for slope in self._lefts if "bold" in slope.left[0].marks]:
            names = listing(slope.name for slope in bold)
            warn(f"bold names are read as single numbers, not as vectors: {names}", paper.place(bold[0].relation.at))
        if taken := [(name, given) for name, given in definitions.items() if name in self._glossary.from_text]:
            shown = (f"{name} = {given.value} (line {given.place.line})" for name, given in taken)
            warn(f"taken from the text: {listing(shown, 30)}".replace("#", ""), Place(paper.name))

    def _without_indices(self, equations: Lines, definitions: Lines) -> dict[str, Expr]:
        """What each indexed name becomes. A matrix with no value is defined so as to wait for one."""
        lefts, place = (
            {bare(left): left for left in self._lefts.values()} | self._glossary.lefts,
            Place(self._paper.name),
        )
        for name, given in (equations | definitions).items():
            own = indices_of(symbol(lefts.get(name, name)))
            if (name in equations and not own) or not indices_of(given.value) <= {"", *own}:
                mend = "With groups, every compartment bears the index, and any other index is summed over."
                raise SirphError(f"the indices of {name} do not fit", given.place, mend)
        names = {name for given in (*equations.values(), *definitions.values()) for name in given.value.names}
        meanings = plain_names(names)
        for name in sorted(names & {"N", *map(bare, meanings)}):
            if name not in definitions or "[" in lefts.get(name, name):
                meanings[name] = symbol(f"{name}_all")
                warn(f"{name} with no index is read as {name}_all, a name of its own", place)
            elif any(bare(other) == name for other in meanings) and definitions[name].value.names:
                raise SirphError(f"{name} stands with an index and without", definitions[name].place, "Rename one.")
        for name in sorted(self._words.matrices & used_in(equations, definitions) - definitions.keys()):
            definitions[name] = Given(unknown_table(name, (len(self._groups),) * 2), place)
        return meanings


def _is_total(lines: Lines) -> bool:
    """Whether N divides, or stands in a term with no compartment, unlike the burst size in V' = N*delta*T - c*V."""
    expand, total = Expander(None), symbol("N")
    products = [product for given in lines.values() for product in expand(given.value)]
    uses = [product for product in products if any("N" in map(bare, atom.names) for atom, _ in product)]
    return not all((total, 1) in product and any(atom.names & lines.keys() for atom, _ in product) for product in uses)
