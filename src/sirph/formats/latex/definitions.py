"""The definitions and values that a system's names get from its display, the text near it, and tables."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, Expr, make, substitute, symbol
from sirph.algebra.polynomial import summands
from sirph.errors import Place, SirphError, listing, warn
from sirph.formats.families import bare
from sirph.formats.latex.expressions import expression, readings_of
from sirph.formats.latex.layout import spelt
from sirph.formats.latex.mentions import USUALLY_MOVING, Mention, Reach, is_sum, mentions_in, reach_of
from sirph.formats.latex.statements import Relation
from sirph.formats.latex.systems import PrintedSystem, slope_of
from sirph.formats.latex.values import Given, printed_tables, values_in, without_unit
from sirph.formats.latex.vocabulary import KnownNames, WrittenFunction

_MOST_MENTIONS = 50


class ProseDefinitions:
    """`found` has the definitions taken so far, and `from_text` those of which the user is told."""

    def __init__(self, relations: list[Relation], system: PrintedSystem, scope: range, vocabulary: KnownNames) -> None:
        self._words, self._names, self._paper = vocabulary, vocabulary.names, vocabulary.paper
        self._scope, self._busy = scope, set[str]()
        self._mentions: dict[str, list[Mention]] = defaultdict(list)
        self._sums: list[Relation] = []
        self.found: dict[str, Given] = {}
        self.lefts: dict[str, str] = {}
        self.from_text: set[str] = set()
        stated = [r for r in relations if len(r.equal) > 1 and not self._is_equation(r)]
        reaches = {relation: reach_of(relation, system, scope, self._paper) for relation in stated}
        for relation in sorted(stated, key=lambda r: (reaches[r], r.at < system.start, abs(r.at - system.start))):
            if reaches[relation] <= Reach.NEAR and is_sum(relation):
                self._sums.append(relation)
            for mention in mentions_in(relation, reaches[relation], self._names):
                self._file(mention)

    def _is_equation(self, relation: Relation) -> bool:
        slope = slope_of(relation)
        return bool(slope and ("dot" in slope.left[0].marks or slope.name in self._names.states))

    def _file(self, mention: Mention) -> None:
        name = mention.name
        self._mentions[name].append(mention)
        if name.endswith("(0)") or name in self._names.states:
            return
        arguments = mention.arguments(self._names)
        if mention.reach <= Reach.NEAR or arguments:
            self._names.declare(mention.left)
        if mention.reach == Reach.WITHIN or (mention.reach == Reach.NEAR and USUALLY_MOVING.match(name)) or arguments:
            self._names.survey(mention.rights[0])
        if arguments and mention.reach < Reach.FAR:
            self._words.functions.setdefault(name, WrittenFunction(arguments, cache(partial(self._body, mention))))

    def _body(self, mention: Mention) -> Expr:
        """With the functions that it calls written out."""
        name, functions = mention.name, self._words.functions
        if name in self._busy or len(self._busy) > 4:
            raise self._paper.refusal(
                f"{name} is defined through too many functions", mention.relation.at, "Write it out."
            )
        self._busy.add(name)
        try:
            body = self._value(mention)[0]
            return substitute(body, {other: functions[other].body() for other in body.names & functions.keys()})
        finally:
            self._busy.remove(name)

    def follow(self, names: list[str]) -> None:
        """Take the definitions of these names, and of those that they use."""
        waiting, seen = names[::-1], {*self._names.states, "t"}
        while waiting:
            name = bare(waiting.pop())
            if name not in seen and name not in self.found:
                seen.add(name)
                if given := self._chosen(name):
                    self.found[name] = given
                    waiting += sorted(given.value.names)

    def _chosen(self, name: str) -> Given | None:
        """What holds a compartment wins, then what stands with the equations, then a formula, then the nearest."""
        options = [(m, given) for m in self._mentions[name][:_MOST_MENTIONS] if (given := self._given(m))]

        def rank(option: tuple[Mention, Given]) -> tuple[bool, ...]:
            mention, value = option[0], option[1].value
            is_far = mention.reach > Reach.NEAR and options[0][0].reach == Reach.WITHIN
            return is_far, not self._moves(value), mention.reach > Reach.WITHIN, not value.names

        if not options:
            return None
        best = min(options, key=rank)
        mention, given = best
        rivals = [o[1] for o in options if rank(o) == rank(best) and not _same(o[1].value, given.value)]
        if rivals and not given.value.names:
            lines = listing(dict.fromkeys(str(other.place.line) for other in (given, *rivals)))
            warn(f"{name} is given several values (line {lines}), so none is taken. Choose with --set.", given.place)
            return None
        if rivals:
            other = f"Line {rivals[0].place.line} has {rivals[0].value} instead"
            warn(f"{name} is taken as {given.value}. {other}; --set chooses another.", given.place)
        is_expected = mention.reach == Reach.NEAR and USUALLY_MOVING.match(name) and self._moves(given.value)
        if mention.reach > Reach.WITHIN and not is_expected:
            self.from_text.add(name)
        self.lefts[name] = self._names.declared(mention.left)
        self._value(mention, aloud=True)
        return given

    def _given(self, mention: Mention) -> Given | None:
        """A definition that cannot be read is refused if it is plainly part of the model, and else passed over."""
        name, relation, paper = mention.name, mention.relation, self._paper
        try:
            value, unit = self._value(mention)
        except SirphError:
            is_shown = mention.reach == Reach.NEAR and (relation.span.displayed or self._names_a_state(mention))
            is_first = mention is self._mentions[name][0] and relation.signs[0] == "=" and not name.endswith("(0)")
            if (is_shown or mention.reach == Reach.WITHIN) and is_first and not mention.is_description(self._names):
                raise
            return None
        if relation.conditional and mention.reach <= Reach.NEAR:
            warn(
                f"{name} has several values or a condition here, so none is taken. Choose with --set.",
                paper.place(relation.at),
            )
        is_trusted = mention.is_trusted(value, paper, moves=self._moves(value), is_timed=name in self._words.varying)
        if is_trusted and name not in self._needs(value):
            return Given(value, paper.place(relation.at), "" if value.names else unit or mention.unit_after(paper))
        return None

    def _value(self, mention: Mention, *, aloud: bool = False) -> tuple[Expr, str]:
        if mention.is_description(self._names):
            raise self._paper.refusal(f"{mention.name} is only described here", mention.relation.at)
        sides = [without_unit(side) for side in mention.rights]
        k, value = readings_of([side for side, _ in sides], mention.relation.at, self._words, aloud=aloud)
        return make("div", ONE, value) if mention.is_inverse else value, sides[k][1]

    def _names_a_state(self, mention: Mention) -> bool:
        stems = {name.partition("_")[0] for name in self._names.states if name[0].isupper()}
        return any(re.search(rf"{stem}(?![a-z]{{2}})", spelt(mention.rights[0])) for stem in stems)

    def _needs(self, value: Expr) -> set[str]:
        needed, waiting = set[str](), [*value.names]
        while waiting:
            name = bare(waiting.pop())
            if name not in needed:
                needed.add(name)
                waiting += self.found[name].value.names if name in self.found else ()
        return needed

    def _moves(self, value: Expr) -> bool:
        return not self._names.states.keys().isdisjoint(self._needs(value))

    def mentions(self, name: str) -> bool:
        return any(mention.reach < Reach.FAR for mention in self._mentions[name])

    def number_for(self, name: str) -> Given | None:
        """Where N is the sum of the compartments, and also said to be 1000."""
        mentions = (m for m in self._mentions[name][:_MOST_MENTIONS] if m.reach < Reach.FAR)
        sides = (replace(m, rights=[side], reach=Reach.AROUND) for m in mentions for side in m.rights)
        numbers = {given.value: given for side in sides if (given := self._given(side)) and not given.value.names}
        return next(iter(numbers.values())) if len(numbers) == 1 else None

    def read_tables(self, wanted: set[str]) -> None:
        """Values for names that have none yet."""
        rows: dict[str, list[Given | Place]] = defaultdict(list)
        for table in printed_tables(self._paper, self._scope.start, self._scope.stop):
            for name, given in values_in(table, wanted):
                rows[name].append(given)
        for name, (given, *others) in rows.items():
            if isinstance(given, Given) and all(isinstance(o, Given) and _same(o.value, given.value) for o in others):
                self.found[name] = given
                self.from_text.add(name)
            else:
                place = given.place if isinstance(given, Given) else given
                warn(f"the tables give {name} no single value, so none is taken. Choose with --set.", place)

    def sums(self) -> Iterator[tuple[list[str], Expr, Place]]:
        """Each statement that some names, compartments among them, add up to a name or a number."""
        for relation in self._sums:
            sides = [side for side in relation.equal if len(side) < 6 or re.search("[-+]", spelt(side))]
            try:
                values = [expression(side, relation.at, replace(self._words, doubts={})) for side in sides]
            except SirphError:
                continue
            terms = next((summands(value) for value in values if value.op in ("add", "sub")), [])
            whole = next((value for value in values if value.op in ("symbol", "number")), None)
            parts = [part for part, _ in terms]
            if whole and terms and all(sign < 0 for _, sign in terms[1:]):  # as in R = N - S - I
                whole, parts = parts[0], [*parts[1:], whole]
            elif any(sign < 0 for _, sign in terms):
                continue
            names = [bare(part.name) for part in parts if part.op == "symbol"]
            if whole and not whole.args and len(names) == len(parts) and self._names.states.keys() & set(names):
                yield names, symbol(bare(whole.name)) if whole.names else whole, self._paper.place(relation.at)


def _same(a: Expr, b: Expr) -> bool:
    """Numbers may be rounded."""
    if a.names or b.names:
        return a is b
    return bool(abs(evaluate(a, {}) - evaluate(b, {})) <= 1e-3 * abs(evaluate(a, {})))
