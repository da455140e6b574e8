"""What the text says of the names that the equations use: in the same display, near it, or in a table."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, Expr, make, substitute, symbol
from sirph.algebra.polynomial import summands
from sirph.errors import Place, SirphError, listing, warn
from sirph.formats.families import bare
from sirph.formats.latex.expressions import Function, Vocabulary, expression
from sirph.formats.latex.layout import Glyph, spelt
from sirph.formats.latex.statements import Relation, is_name, name_length
from sirph.formats.latex.systems import WrittenSystem, slope_of
from sirph.formats.latex.values import Given, printed_tables, unit_in, values_in, without_unit

_WITHIN, _NEAR, _AROUND, _FAR = range(4)
_AFTER, _BEFORE = 2500, 1500
_SENTENCE = r"(?:(?![.;]\s|\n\n).)*"
_SUPPOSED = re.compile(
    rf"(?i)\b(?:(?:if|when|whenever|setting|unless|without|special case|in the case)\b{_SENTENCE}|(?:for|at) *\W*)$",
    re.DOTALL,
)
_AT_REST = re.compile(rf"(?i)(equilibri|steady.state|eigenvalue|bifurcation){_SENTENCE}$", re.DOTALL)
_MOVING = re.compile(r"lambda|Lambda|N($|_)")


@dataclass(frozen=True)
class _Statement:
    """`left` is equal to each of `rights`. `reach` is how far it stands from the equations."""

    left: list[Glyph]
    rights: list[list[Glyph]]
    relation: Relation
    reach: int
    is_inverse: bool = False


class Glossary:
    """`found` has the definitions taken so far. `scope` is the part of the text that no other system claims."""

    def __init__(self, relations: list[Relation], system: WrittenSystem, scope: range, vocabulary: Vocabulary) -> None:
        self._words, self._names, self._paper = vocabulary, vocabulary.names, vocabulary.paper
        self._system, self._scope, self._busy = system, scope, set[str]()
        self._spans = {slope.relation.span for slope in system.slopes}
        self._said: dict[str, list[_Statement]] = defaultdict(list)
        self.found: dict[str, Given] = {}
        self.lefts: dict[str, str] = {}
        self.from_text: list[str] = []
        self.totals: list[Relation] = []
        for relation in sorted(
            relations, key=lambda r: (self._reach(r), r.at < system.start, abs(r.at - system.start))
        ):
            if len(relation.equal) > 1 and not self._is_equation(relation):
                self._file(relation, self._reach(relation))

    def _is_equation(self, relation: Relation) -> bool:
        slope = slope_of(relation)
        return bool(slope and ("dot" in slope.left[0].marks or slope.name in self._names.states))

    def _reach(self, relation: Relation) -> int:
        if relation.span in self._spans:
            return _WITHIN
        if relation.at not in self._scope:
            return _FAR
        return _NEAR if self._system.start - _BEFORE < relation.at < self._system.end + _AFTER else _AROUND

    def _file(self, relation: Relation, reach: int) -> None:
        sides = relation.equal
        if reach <= _NEAR and any(re.fullmatch(r"\w[\w{}^]*(\(t\))?(\+\w[\w{}^]*(\(t\))?)+", spelt(s)) for s in sides):
            self.totals.append(relation)
        for k, side in enumerate(sides[:-1] if len(sides) > 2 else sides):
            inverse = _inverted(side)
            left = inverse or side
            is_second = k > 0 and not all(is_name(other) for other in sides[:k])
            if not is_name(left) or (is_second and (spelt(left)[0] != "N" or relation not in self.totals[-1:])):
                continue
            name = self._names.declared(left) + "_prime" * spelt(left).count("'")
            arguments = spelt(left[name_length(left) :])
            if arguments in ("(0)", "(t_{0})", "(t=0)"):
                name = f"{bare(name)}(0)"
            elif (arguments and not re.fullmatch(r"\((?!infty)[a-zA-Z][\w{},]*\)", arguments)) or self._is_product(
                left
            ):
                continue
            statement = _Statement(left, sides[k + 1 :] + sides[:k] * is_second, relation, reach, bool(inverse))
            if not statement.rights:
                continue
            self._said[bare(name)].append(statement)
            if reach <= _NEAR or arguments:
                self._declare(bare(name), statement, arguments)

    def _is_product(self, left: list[Glyph]) -> bool:
        """As in the identity bN = …, which defines nothing."""
        letters = [glyph.text for glyph in left[: name_length(left)] if glyph.kind == "letter"]
        are_states = [letter in self._names.states or letter == "N" for letter in letters]
        is_known = bare(self._names.declared(left)) in self._names.states
        is_rate = len(letters) > 1 and (len(letters[0]) > 1 or letters[0].islower()) and are_states[-1]
        return len(letters) > 1 and not is_known and (all(are_states) or (is_rate and len(letters) < 4))

    def _declare(self, name: str, statement: _Statement, arguments: str) -> None:
        if name.endswith("(0)") or name in self._names.states:
            return
        self._names.declare(statement.left)
        if arguments and name not in self._words.functions and statement.reach < _FAR:
            inner = statement.left[name_length(statement.left) + 1 : -1]
            edges = [-1, *(k for k, glyph in enumerate(inner) if glyph.text == ","), len(inner)]
            parts = (inner[a + 1 : b] for a, b in pairwise(edges))
            names = tuple(bare(self._names.declared(part)) for part in parts if part)
            self._words.functions[name] = Function(names, cache(partial(self._body, name, statement)))

    def _body(self, name: str, statement: _Statement) -> Expr:
        """With the definitions that hold its arguments written out."""
        if name in self._busy or len(self._busy) > 10:
            raise self._paper.refusal(f"{name} is defined through itself", statement.relation.at, "Write it out.")
        self._busy.add(name)
        try:
            body = self._value(name, statement)[0]
        finally:
            self._busy.remove(name)
        own = body.names & self._words.functions.keys()
        return substitute(body, {n: self._words.functions[n].body() for n in own if n != name})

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
        """A formula wins over a number, and the nearest over those further off. Numbers that differ cancel out."""
        options = [(statement, given) for statement in self._said[name] for given in self._readings(name, statement)]
        if not options:
            return None
        formulas = [option for option in options if option[1].value.names]
        statement, given = (formulas or options)[0]
        if statement.reach > _WITHIN and options[0][0].reach == _WITHIN and not self._moves(given.value):
            statement, given = options[0]
        rivals = [
            other
            for rival, other in options
            if rival is not statement
            and (rival.reach == _WITHIN) == (statement.reach == _WITHIN)
            and bool(other.value.names) == bool(given.value.names)
            and not _same(other.value, given.value)
        ]
        if rivals and not given.value.names:
            lines = listing(dict.fromkeys(str(other.place.line) for other in (given, *rivals)))
            warn(f"{name} is given several values (line {lines}), so none is taken. Choose with --set.", given.place)
            return None
        if rivals and (self._moves(given.value) or self._moves(rivals[0].value)):
            other = f"Line {rivals[0].place.line} has {rivals[0].value} instead"
            warn(f"{name} is taken as {given.value}. {other}; --set chooses another.", given.place)
        if statement.reach > _WITHIN and not self._moves(given.value):
            self.from_text.append(name)
        self.lefts[name] = self._names.declared(statement.left)
        return given

    def _readings(self, name: str, statement: _Statement) -> Iterator[Given]:
        """The statement's value, unless it is only supposed, or too far off to trust."""
        relation, paper, doubts = statement.relation, self._paper, dict(self._words.doubts)
        before = paper.text[max(0, relation.span.start - 200) : relation.span.start]
        try:
            value, unit = self._value(name, statement)
        except SirphError:
            self._words.doubts = doubts
            is_shown = statement.reach == _WITHIN or (statement.reach == _NEAR and self._holds_states(statement))
            if is_shown and statement is self._said[name][0] and not _is_remark(statement):
                raise
            return
        moves, is_within = self._moves(value), statement.reach == _WITHIN
        if relation.conditional and statement.reach <= _NEAR:
            warn(
                f"{name} has a value under a condition, which is not taken. Give it with --set.",
                paper.place(relation.at),
            )
        if moves:
            is_trusted = statement.reach <= _NEAR or bool(_MOVING.match(name)) or name in self._words.varying
        elif value.names:
            is_trusted = statement.reach <= _NEAR or (name in self._words.varying and statement.reach < _FAR)
        else:
            is_trusted = statement.reach < _FAR and (value.data != 0 or relation.span.displayed or "(0)" in name)
        is_supposed = bool(value.names and _AT_REST.search(before))
        is_supposed = is_supposed or bool(not moves and not relation.span.displayed and _SUPPOSED.search(before))
        is_circular = name in self._needs(value) or any(re.search(r"_(star|inf)\b", used) for used in value.names)
        if is_trusted and not relation.conditional and not is_circular and (is_within or not is_supposed):
            following = re.match(r"(\$|\\\))?[^$,.;]{0,12}", paper.text[relation.span.end : relation.span.end + 16])
            unit = unit or unit_in(following[0] if following and not value.names else "")
            yield Given(value, paper.place(relation.at), unit)
        else:
            self._words.doubts = doubts

    def _value(self, name: str, statement: _Statement) -> tuple[Expr, str]:
        """The first side that can be read. A lone name gives way to what follows it."""
        readings, fault = [], None
        for side in statement.rights:
            side, unit = without_unit(side)
            try:
                readings.append((expression(side, statement.relation.at, self._words), unit))
            except SirphError as error:
                fault = fault or error
        readings.sort(key=lambda reading: reading[0].op == "symbol")
        if not readings or _is_remark(statement):
            raise fault or self._paper.refusal(f"{name} is only described here", statement.relation.at)
        value, unit = readings[0]
        return make("div", ONE, value) if statement.is_inverse else value, unit

    def _holds_states(self, statement: _Statement) -> bool:
        stems = {name.partition("_")[0] for name in self._names.states}
        return (
            any(
                re.search(rf"(?<![A-Za-z]){stem}|{stem}(?![a-z])", spelt(statement.rights[0]))
                for stem in stems
                if stem[0].isupper()
            )
            or statement.relation.span.displayed
        )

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

    def number_for(self, name: str) -> Given | None:
        """Where N is the sum of the compartments, and also said to be 1000."""
        for statement in self._said[name]:
            for side in statement.rights if statement.reach < _FAR else ():
                for given in self._readings(name, replace(statement, rights=[side], reach=_AROUND)):
                    if not given.value.names:
                        return given
        return None

    def read_tables(self, wanted: set[str]) -> None:
        """Values for names that have none yet."""
        rows: dict[str, list[Given | Place]] = defaultdict(list)
        for table in printed_tables(self._paper, self._scope.start, self._scope.stop):
            for name, given in values_in(table, wanted):
                rows[name].append(given)
        for name, (given, *others) in rows.items():
            if isinstance(given, Given) and all(isinstance(o, Given) and _same(o.value, given.value) for o in others):
                self.found[name] = given
                self.from_text.append(name)
            else:
                place = given.place if isinstance(given, Given) else given
                warn(f"the tables give {name} no single value, so none is taken. Choose with --set.", place)

    def sums(self) -> Iterator[tuple[list[str], Expr, Place]]:
        """Each statement that some names, compartments among them, add up to a name or a number."""
        for relation in self.totals:
            try:
                sides = [expression(side, relation.at, replace(self._words, doubts={})) for side in relation.equal]
            except SirphError:
                continue
            parts = next((summands(side) for side in sides if side.op == "add"), [])
            whole = next((side for side in sides if side.op in ("symbol", "number")), None)
            names = [bare(part.name) for part, _ in parts if part.op == "symbol"]
            if whole and len(names) == len(parts) and self._names.states.keys() & set(names):
                yield names, symbol(bare(whole.name)) if whole.names else whole, self._paper.place(relation.at)


def _inverted(side: list[Glyph]) -> list[Glyph]:
    """The name in 1/gamma or gamma^{-1}."""
    if len(side) == 1 and side[0].kind == "frac" and spelt(side[0].parts[0]) == "1":
        return side[0].parts[1]
    return side[2:] if spelt(side[:2]) == "1/" else side[:-1] if spelt(side[-1:]) in ("^{-1}", "power{-1}") else []


def _is_remark(statement: _Statement) -> bool:
    """Such as beta = \\text{contact rate}."""

    def has_words(glyphs: list[Glyph]) -> bool:
        return any(
            g.kind == "prose" or (g.kind != "cases" and any(map(has_words, g.parts)))
            for g in glyphs
            if g.kind != "script"
        )

    sides = [without_unit(side)[0] for side in statement.rights]
    return all(
        not side
        or has_words(side)
        or (re.fullmatch("[A-Za-z][a-z]{4,}", spelt(side)) and spelt(side) != side[0].text)
        or [g.kind for g in side] == ["word"]
        for side in sides
    )


def _same(a: Expr, b: Expr) -> bool:
    return a is b or (
        not a.names and not b.names and abs(evaluate(a, {}) - evaluate(b, {})) <= 1e-3 * abs(evaluate(a, {}))
    )
