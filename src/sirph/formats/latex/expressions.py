"""One side of an equation as an expression. Factors that stand side by side are multiplied."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from sirph.algebra.expr import TIME, Expr, make, number, symbol, total
from sirph.algebra.operations import COMPARISONS, FUNCTIONS
from sirph.algebra.polynomial import Expander
from sirph.errors import SirphError
from sirph.formats.families import bare, summed
from sirph.formats.latex.brackets import CLOSERS, arguments_in, cases_in, closing
from sirph.formats.latex.layout import MAX_NESTING, Glyph, spelt
from sirph.formats.latex.ranges import with_index, written_range
from sirph.formats.latex.statements import KEYWORDS
from sirph.formats.latex.vocabulary import FOREIGN, STAGES, KnownNames

MAX_FACTORS = 20_000
_TESTS = {sign: op for op, sign in COMPARISONS.items()} | {"=": "eq"}
_FENCED = {"|": "abs", "lfloor": "floor", "lceil": "ceil"}


def expression(glyphs: list[Glyph], at: int, vocabulary: KnownNames) -> Expr:
    """A derivative within it is a name that ends in a prime."""
    return _Parser(glyphs, at, vocabulary, 0, False).whole()


def readings_of(sides: list[list[Glyph]], at: int, vocabulary: KnownNames, *, aloud: bool = True) -> tuple[int, Expr]:
    """Of sides that are all equal, the first that is neither a mere name nor made of derivatives, with its position.

    Its doubts are kept only if it is read `aloud`.
    """
    readings, fault = [], None
    for k, side in enumerate(sides):
        doubts, vocabulary.doubts = vocabulary.doubts, {}
        try:
            readings.append((k, expression(side, at, vocabulary), vocabulary.doubts))
        except SirphError as error:
            fault = fault or error
        finally:
            vocabulary.doubts = doubts
    if fault and (not readings or (readings[0][1].op == "symbol" and len(readings) == 1 and readings[0][0] == 0)):
        raise fault
    k, value, doubts = min(readings, key=lambda reading: (has_slopes(reading[1]), reading[1].op == "symbol"))
    formulas = [other for _, other, _ in readings if other.args and other.names and not has_slopes(other)]
    if any(Expander(None)(other - value) for other in formulas if value.names):
        doubts[f"the sides of this equation are not plainly equal, and {value} is taken"] = at
    for doubt, place in doubts.items() if aloud else ():
        vocabulary.doubt(doubt, place)
    return k, value


def has_slopes(value: Expr) -> bool:
    return any("'" in name for name in value.names)


def _chosen(steps: list[tuple[Expr, Expr]], otherwise: Expr) -> Expr:
    return reduce(lambda rest, step: make("where", *step, rest), reversed(steps), otherwise)


class _Parser:
    def __init__(self, glyphs: list[Glyph], at: int, vocabulary: KnownNames, depth: int, in_angle: bool) -> None:
        self._glyphs, self._k, self._last = glyphs, 0, Glyph("end", "", glyphs[-1].at if glyphs else at)
        self._words, self._names, self._depth, self._in_angle = vocabulary, vocabulary.names, depth, in_angle
        if depth > MAX_NESTING:
            raise self._refusal(f"this nests more than {MAX_NESTING} deep", "Give its parts names.")

    @property
    def _next(self) -> Glyph:
        return self._glyphs[self._k] if self._k < len(self._glyphs) else self._last

    def _takes(self, *signs: str) -> str:
        if self._next.kind in ("sign", "prose") and self._next.text in signs:
            self._k += 1
            return self._glyphs[self._k - 1].text
        return ""

    def _refusal(self, cause: str, mend: str = "", glyph: Glyph | None = None) -> SirphError:
        return self._words.paper.refusal(cause, (glyph or self._next).at, mend)

    def _part(self, glyphs: list[Glyph], *, angle: bool = False) -> Expr:
        return _Parser(glyphs, self._next.at, self._words, self._depth + 1, self._in_angle or angle).whole()

    def whole(self) -> Expr:
        value = self._choice()
        if self._next is not self._last:
            is_closer = self._next.text in CLOSERS.values()
            cause = f"this {self._next.text} closes nothing" if is_closer else f"{self._next.text} is not expected here"
            raise self._refusal(cause, "Check the brackets and the signs of this equation.")
        return value

    def _choice(self) -> Expr:
        steps = []
        value = self._condition()
        while word := self._takes("if", "until"):
            test = self._condition()
            if not self._takes("else", "then"):
                raise self._refusal(f"this {word} lacks its other case")
            steps.append((test if word == "if" else make("lt", TIME, test), value))
            value = self._condition()
        return _chosen(steps, value)

    def _condition(self, joints: tuple[str, ...] = ("or", "and")) -> Expr:
        if not joints:
            return self._comparison()
        value = self._condition(joints[1:])
        while self._takes(joints[0]):
            value = make(joints[0], value, self._condition(joints[1:]))
        return value

    def _comparison(self) -> Expr:
        left, tests = self._sum(), []
        while sign := self._takes(*_TESTS):
            tests.append(make(_TESTS[sign], left, left := self._sum()))
        return reduce(lambda a, b: make("and", a, b), tests) if tests else left

    def _sum(self) -> Expr:
        value = self._signed(self._term)
        while sign := self._takes("+", "-"):
            if self._next.kind == "sign" and self._next.text == sign == "-":
                self._words.doubt("two minus signs stand together, and are read as a plus", self._next.at)
            value = make("add" if sign == "+" else "sub", value, self._signed(self._term))
        return value

    def _signed(self, read: Callable[[], Expr]) -> Expr:
        minus = False
        while sign := self._takes("+", "-"):
            minus ^= sign == "-"
        value = read()
        return value if not minus else number(-value.data) if value.op == "number" else make("neg", value)

    def _begins_factor(self) -> bool:
        glyph = self._next
        if glyph.kind == "sign":
            return glyph.text in ("(", "[", "|")
        return glyph.kind not in ("end", "script") and glyph.text not in (*KEYWORDS, "and", "or")

    def _term(self) -> Expr:
        value, divisor = self._power(first=True), None
        while (sign := self._takes("*", "/", ".")) or self._begins_factor():
            if divisor is not None and not sign:
                doubt = f"only {divisor} divides here, and what follows it multiplies; if not, write \\frac"
                self._words.doubt(doubt, self._next.at)
            if not sign and self._next.kind == "number" and self._glyphs[self._k - 1].kind == "number":
                raise self._refusal("two numbers stand side by side", "Put a sign between them.")
            op = "div" if sign == "/" else "mul"
            factor = self._signed(self._power) if sign else self._power()
            divisor = factor if sign == "/" and factor.op in ("symbol", "number") else None
            value = make(op, value, factor)
        return value

    def _power(self, *, first: bool = False) -> Expr:
        self._words.factors += 1
        if self._words.factors > MAX_FACTORS:
            raise self._refusal(f"a system has at most {MAX_FACTORS:,} factors", "Write repeated parts as groups.")
        value = self._named(first) if self._next.kind in ("letter", "word") else self._atom()
        if self._next.kind == "script" and self._next.text != "_":
            self._k += 1
            value = make("pow", value, self._part(self._glyphs[self._k - 1].parts[0]))
        return make("div", value, number(100)) if self._takes("%") else value

    def _atom(self) -> Expr:
        glyph = self._next
        if glyph.text in CLOSERS:
            inner = self._part(self._bracketed())
            return self._call(_FENCED[glyph.text], [inner], glyph) if glyph.text in _FENCED else inner
        self._k += 1
        match glyph.kind:
            case "number" if glyph.text == "1" and re.match(r"_\{.*[<>]", spelt([self._next])):
                self._k += 1  # an indicator
                return self._part(self._glyphs[self._k - 1].parts[0])
            case "number" if math.isfinite(float(glyph.text)):
                return number(float(glyph.text))
            case "frac":
                return make("div", *map(self._part, glyph.parts))
            case "sqrt":
                root = self._part(glyph.parts[0])
                return make("pow", root, 1 / self._part(glyph.parts[1])) if glyph.parts[1] else make("sqrt", root)
            case "cases":
                others, last = cases_in(glyph, self._words.paper)
                steps = [(self._part(condition), self._part(chosen)) for chosen, condition in others]
                return _chosen(steps, self._part(last))
            case "command" if glyph.text in FOREIGN:
                raise self._refusal(*FOREIGN[glyph.text], glyph)
            case "command" if glyph.text == "sum":
                return self._series(glyph)
            case "command" if glyph.text in (*FUNCTIONS, "ln", "tan"):
                return self._function(glyph)
            case "command":
                mend = "If it is the author's macro, paste its \\newcommand too."
                raise self._refusal(f"the command \\{glyph.text} is not known", mend, glyph)
            case "prose":
                raise self._refusal(f'the words "{glyph.text}" stand where a term belongs', "Write the term.", glyph)
        cause = "a term is missing here" if glyph is self._last else f"{glyph.text} is not expected here"
        raise self._refusal(cause, "Check the brackets and the signs of this equation.", glyph)

    def _bracketed(self) -> list[Glyph]:
        start, self._k = self._k + 1, closing(self._glyphs, self._k, self._words.paper) + 1
        return self._glyphs[start : self._k - 1]

    def _arguments(self, *, angle: bool = False) -> list[Expr]:
        return [self._part(part, angle=angle) for part in arguments_in(self._bracketed(), self._words.paper)]

    def _function(self, glyph: Glyph) -> Expr:
        scripts = {}
        while self._next.kind == "script":
            scripts[self._next.text == "_"] = self._part(self._next.parts[0])
            self._k += 1
        angle = glyph.text in ("sin", "cos", "tan")
        if glyph.text == "exp" and False in scripts:
            return make("exp", scripts[False])
        if self._next.text in ("(", "["):
            arguments = self._arguments(angle=angle)
        else:
            inner = _Parser(self._glyphs[self._k :], glyph.at, self._words, self._depth + 1, angle)
            arguments = [inner._signed(inner._term)]
            self._k += inner._k
            if arguments[0].op == "mul":
                self._words.doubt(f"all of {arguments[0]} is read as the argument of {glyph.text}", glyph.at)
        value = self._call(glyph.text, arguments, glyph)
        if True in scripts and glyph.text == "log":
            value = make("div", value, make("log", scripts.pop(True)))
        if True in scripts or scripts.get(False) is number(-1):
            raise self._refusal(f"this form of {glyph.text} is not read", "Write its arguments in brackets.", glyph)
        return make("pow", value, scripts[False]) if scripts else value

    def _call(self, name: str, arguments: list[Expr], glyph: Glyph) -> Expr:
        if name in ("min", "max") and len(arguments) > 1:
            return reduce(lambda a, b: make(name, a, b), arguments)
        op = {"ln": "log", "tan": "sin"}.get(name, name)
        if op not in FUNCTIONS or len(arguments) != FUNCTIONS[op].arity:
            raise self._refusal(f"{name} cannot take {len(arguments)} values", "Check its commas.", glyph)
        return make("div", make(op, *arguments), make("cos", *arguments)) if name == "tan" else make(op, *arguments)

    def _named(self, first: bool) -> Expr:
        glyph = self._next
        if (
            glyph.kind == "word"
            and set(glyph.text[glyph.text[0].islower() :]) <= self._names.states.keys()
            and glyph.text not in self._names.stems
        ):
            letters = [replace(glyph, kind="letter", text=letter) for letter in glyph.text]
            self._glyphs = [*self._glyphs[: self._k], *letters, *self._glyphs[self._k + 1 :]]
        after = self._glyphs[self._k + 1 : self._k + 2]
        if glyph.text == "Sigma" and after and after[0].text == "_" and re.search("=|^.{2}j", spelt(after)):
            self._k += 1
            return self._series(glyph)
        name, self._k, power, is_slope, doubt = self._names.read(self._glyphs, self._k)
        if doubt:
            self._words.doubt(doubt, glyph.at)
        if re.search(r"\[\w\w\]", name):
            self._words.matrices.add(bare(name))
        if "ddot" in glyph.marks:
            raise self._refusal(*FOREIGN["order"], glyph)
        if re.search(r"_t(minus|_)[a-z0-9]", name):
            raise self._refusal(f"{glyph.text} at an earlier time is a delay", STAGES, glyph)
        is_euler = name == "e" and not self._words.paper.is_own
        if is_euler and power is not None and ("e" not in self._names.known or not spelt(power).isdigit()):
            return make("exp", self._part(power))
        if name == "pi" and self._in_angle:
            name = "#pi"
        value = TIME if name == self._words.time else symbol(name + "'" * is_slope)
        if self._next.text == "(" and name not in ("t", "#pi"):
            value = self._applied(value, glyph, first)
        return value if power is None else make("pow", value, self._part(power))

    def _applied(self, head: Expr, glyph: Glyph, first: bool) -> Expr:
        start, arguments = self._k, self._arguments()
        is_term = first and (not self._begins_factor() or self._next.text == "(") and self._next.text != "*"
        value = self._words.applied(head, arguments, glyph.at, is_term=is_term, is_inner=self._depth > 0)
        self._k = self._k if value else start
        return value or head

    def _series(self, glyph: Glyph) -> Expr:
        """A sum reaches to the end of its term."""
        limits = {}
        while self._next.kind == "script":
            limits[self._next.text == "_"] = self._next.parts[0]
            self._k += 1
        below, above = limits.get(True, []), limits.get(False, [])
        if not below or below[0].kind != "letter":
            raise self._refusal("this sum does not name its index", "Write \\sum_j or \\sum_{j=1}^{3}.", glyph)
        index, rest = below[0].text, self._glyphs[self._k :]
        labels = None if self._names.indices else self._words.ranges(below, spelt(above))
        if not labels and (index not in self._names.indices or not re.fullmatch(r"(=[01]|in.*)?", spelt(below[1:]))):
            raise self._refusal("the limits of this sum are not plain", "Give numbers, or write it out.", glyph)
        if labels and not written_range(below, spelt(above)):
            self._words.doubt(f"the sum over {index} is taken over {', '.join(labels[:12])}", glyph.at)
        terms = []
        for label in labels or [""]:
            inner = _Parser(with_index(rest, index, label) if label else rest, 0, self._words, self._depth + 1, False)
            terms.append(inner._term())
        self._k = len(self._glyphs) - (len(inner._glyphs) - inner._k)
        if labels:
            return total(terms)
        if (value := summed(terms[0], index, self._words.group_count, self._names.states)) is None:
            mend = "A sum over groups may hold vectors and matrices, as in \\sum_j C_{ij} I_j / N_j."
            raise self._refusal("this sum mixes its indices in a way that groups cannot", mend, glyph)
        return value
