"""One side of an equation as an expression. Factors that stand side by side are multiplied."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce

from sirph.algebra.expr import TIME, ZERO, Expr, make, number, substitute, symbol, total
from sirph.algebra.operations import COMPARISONS, FUNCTIONS
from sirph.algebra.polynomial import Expander
from sirph.algebra.typography import GREEK
from sirph.errors import SirphError
from sirph.formats.families import bare, summed
from sirph.formats.latex.document import Paper
from sirph.formats.latex.layout import MAX_NESTING, Glyph, spelt
from sirph.formats.latex.names import Names
from sirph.formats.latex.ranges import with_index, written_range
from sirph.formats.latex.statements import KEYWORDS

MAX_FACTORS = 20_000
_TESTS = {sign: op for op, sign in COMPARISONS.items()} | {"=": "eq"}
_CLOSERS = {"(": ")", "[": "]", "|": "|", "lfloor": "rfloor", "lceil": "rceil"}
_FENCED = {"|": "abs", "lfloor": "floor", "lceil": "ceil"}
ORDINARY = "sirph reads ordinary differential equations."
_STAGES = "Give the stay a distribution in a .sir file, as in E -> I after erlang(mean=5, k=20)."
FOREIGN = {
    **dict.fromkeys(("partial", "nabla", "triangle"), ("this is a partial differential equation", ORDINARY)),
    **dict.fromkeys(("int", "iint"), ("this holds an integral, as a distributed delay does", _STAGES)),
    **dict.fromkeys(("order", "ddot"), ("this derivative is not of the first order", ORDINARY)),
    "derivative": ("this is the derivative of more than one name", "Give each compartment an equation of its own."),
    "matrix": ("this is a matrix or a vector", "Write each equation out, or see sirph.from_matrices."),
    "pm": ("± has two values", "Choose one."),
}


@dataclass(frozen=True)
class Function:
    arguments: tuple[str, ...]
    body: Callable[[], Expr]


@dataclass
class Vocabulary:
    """What the expressions of one system share. `doubts` has the place of each choice between two readings."""

    paper: Paper
    names: Names
    functions: dict[str, Function] = field(default_factory=dict)
    doubts: dict[str, int] = field(default_factory=dict)
    varying: dict[str, int] = field(default_factory=dict)
    """The names that were written with an argument, as beta(t)."""
    matrices: set[str] = field(default_factory=set)
    time: str = "t"
    ranges: Callable[[list[Glyph], str], list[str] | None] = written_range
    group_count: int = 0
    is_formula: bool = False
    """A formula among known names has no functions but the usual ones."""
    factors: int = 0


def expression(glyphs: list[Glyph], at: int, vocabulary: Vocabulary) -> Expr:
    """A derivative within it is a name that ends in a prime."""
    return _Parser(glyphs, at, vocabulary, 0, False).whole()


def readings_of(sides: list[list[Glyph]], at: int, vocabulary: Vocabulary, *, aloud: bool = True) -> tuple[int, Expr]:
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
        vocabulary.doubts.setdefault(doubt, place)
    return k, value


def has_slopes(value: Expr) -> bool:
    return any("'" in name for name in value.names)


class _Parser:
    def __init__(self, glyphs: list[Glyph], at: int, vocabulary: Vocabulary, depth: int, in_angle: bool) -> None:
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
            is_closer = self._next.text in _CLOSERS.values()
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
        return reduce(lambda rest, step: make("where", *step, rest), reversed(steps), value)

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
                self._words.doubts["two minus signs stand together, and are read as a plus"] = self._next.at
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
                self._words.doubts[doubt] = self._next.at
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
        if glyph.text in _CLOSERS:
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
                return self._cases(glyph)
            case "command" if glyph.text in FOREIGN:
                raise self._refusal(*FOREIGN[glyph.text], glyph)
            case "command" if glyph.text in ("sum", "Sigma"):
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
        """What the next bracket holds."""
        opener, start, waiting = self._next, self._k + 1, list[str]()
        for k, glyph in enumerate(self._glyphs[self._k :], self._k):
            if waiting and glyph.text == waiting[-1]:
                waiting.pop()
            elif glyph.text in _CLOSERS and glyph.kind != "prose":
                waiting.append(_CLOSERS[glyph.text])
            elif glyph.text in (")", "]"):
                raise self._refusal(f"this {glyph.text} does not fit the bracket before it", "Check the pair.", glyph)
            if not waiting:
                self._k = k + 1
                return self._glyphs[start:k]
        raise self._refusal(f"a {opener.text} opened here is never closed", f"Add its {_CLOSERS[opener.text]}.", opener)

    def _arguments(self, *, angle: bool = False) -> list[Expr]:
        inner = self._bracketed()
        while inner and inner[0].text == "(" and _Parser(inner, 0, self._words, 0, False)._bracketed() == inner[1:-1]:
            inner = inner[1:-1]
        parts: list[list[Glyph]] = [[]]
        depth = 0
        for glyph in inner:
            depth += (glyph.text in ("(", "[")) - (glyph.text in (")", "]"))
            if glyph.text in (",", ";") and not depth:
                parts.append([])
            else:
                parts[-1].append(glyph)
        return [self._part(part, angle=angle) for part in parts]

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
                self._words.doubts[
                    f"all of {arguments[0]} is read as the argument of {glyph.text}".replace("#", "")
                ] = glyph.at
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
            self._words.doubts.setdefault(doubt, glyph.at)
        if re.search(r"\[\w\w\]", name):
            self._words.matrices.add(bare(name))
        if "ddot" in glyph.marks:
            raise self._refusal(*FOREIGN["order"], glyph)
        if re.search(r"_t(minus|_)[a-z0-9]", name):
            raise self._refusal(f"{glyph.text} at an earlier time is a delay", _STAGES, glyph)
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
        """A name before a bracket: its value at a time, a function's value, or only the first factor of a product."""
        name, start, words = bare(head.name).rstrip("'"), self._k, self._words
        arguments = self._arguments()
        is_state, function = name in self._names.states, words.functions.get(name)
        shown = f"{name}({', '.join(map(str, arguments))})"
        if arguments == [TIME]:
            words.varying.setdefault(name, glyph.at)
            if not function or function.arguments == ("t",):
                return head
        if arguments == [ZERO] and (is_state or words.is_formula or name == "N"):
            return symbol(f"{name}(0)")
        is_timed = len(arguments) == 1 and "t" in arguments[0].names
        is_plain = all(argument.op in ("symbol", "number") for argument in arguments)
        if function and len(function.arguments) == len(arguments) and (function.arguments != ("t",) or is_timed):
            return self._value_of(function, head, arguments, glyph)
        if is_timed and (is_state or name in words.varying or name == "N") and not self._in_angle:
            raise self._refusal(f"{shown} is a delay, and {ORDINARY[:-1]} only", _STAGES, glyph)
        if is_state and len(arguments) > 1:
            raise self._refusal(
                f"{shown} has a second variable, as in a partial differential equation", ORDINARY, glyph
            )
        if (
            len(arguments) == 1
            and (is_state or words.is_formula or not is_plain)
            and not (name in ("f", "g", "h") and is_timed)
        ):
            if is_timed and not self._depth and spelt(self._glyphs[start : start + 2]) == "(t":
                words.doubts[f"{shown} is read as a product"] = glyph.at
            self._k = start
            return head
        return self._undefined(head, shown, arguments, glyph, start, first)

    def _value_of(self, function: Function, head: Expr, arguments: list[Expr], glyph: Glyph) -> Expr:
        given = [bare(argument.name) if argument.op == "symbol" else "" for argument in arguments]
        if tuple(given) == function.arguments and set(given) <= {*self._names.states, "t", "N"}:
            return head
        body = function.body()
        if "t" in function.arguments and not self._names.states.keys().isdisjoint(body.names - {*function.arguments}):
            raise self._refusal(f"{head} at another time is a delay", _STAGES, glyph)
        return substitute(body, dict(zip(function.arguments, arguments, strict=True)))

    def _undefined(self, head: Expr, shown: str, arguments: list[Expr], glyph: Glyph, start: int, first: bool) -> Expr:
        name = bare(head.name)
        moving = {bare(used) for argument in arguments for used in argument.names} & {*self._names.states, "N"}
        if not moving and arguments[0].op != "number":
            self._words.varying.setdefault(name, glyph.at)
            self._words.doubts.setdefault(f"{shown} is read as the one name {name}, not as a product", glyph.at)
            return head
        is_rate = name.partition("_")[0] in GREEK and name.partition("_")[0] not in ("phi", "Phi", "psi", "lambda")
        is_whole_term = first and (not self._begins_factor() or self._next.text == "(") and self._next.text != "*"
        if len(arguments) == 1 and (not moving or (is_rate and is_whole_term)):
            self._words.doubts.setdefault(f"{shown} is read as a product", glyph.at)
            self._k = start
            return head
        mend = f"Add a line such as {shown} = …" + ", or write the product with \\cdot." * (len(arguments) == 1)
        raise self._refusal(f"{shown} looks like a function, but is not defined", mend, glyph)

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

    def _cases(self, glyph: Glyph) -> Expr:
        """Each row is a value and its condition. The last holds wherever no other does."""
        rows: list[list[list[Glyph]]] = [[[]]]
        for part in glyph.parts[0]:
            if part.kind == "break" and part.text == "row":
                rows.append([[]])
            elif part.kind == "prose" and part.text in ("and", "or"):
                rows[-1][-1].append(replace(part, kind="sign"))
            elif part.kind == "prose" or (part.kind == "break" and part.text != "line"):
                rows[-1].append([])
            elif part.kind != "break":
                rows[-1][-1].append(part)
        cells = [[trimmed for cell in row if (trimmed := _without_stops(cell))] for row in rows]
        *others, last = [row for row in cells if row] or [[[]]]
        if any(len(row) != 2 for row in others) or len(last) > 2:
            raise self._refusal("each of these cases needs one value and one condition", "Part them by &.", glyph)
        value = self._part(last[0])
        for chosen, condition in reversed(others):
            value = make("where", self._part(condition), self._part(chosen), value)
        return value


def _without_stops(cell: list[Glyph]) -> list[Glyph]:
    kept = [k for k, glyph in enumerate(cell) if glyph.text not in (",", ".", ";", ":")]
    return cell[kept[0] : kept[-1] + 1] if kept else []
