"""TeX's tokens, with the author's macros expanded."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from sirph.algebra.typography import GREEK, plain
from sirph.formats.latex.document import DERIVATIVE, ENVIRONMENTS, MathSpan, Paper

MAX_MACRO_DEPTH = 30
MAX_EXPANSION = 100_000
_SPELT_OUT = "|".join(name for name in GREEK if name.lower() not in ("pi", "xi"))
_LEXEME = re.compile(
    r"(?P<space>[^\S\n]+)|(?P<command>\\(?:[a-zA-Z]+|[^a-zA-Z]))"
    r"|(?P<number>[1-9]\d{0,2}(?:(?:(?:\\[,; ]|\{,\}|~)\d{3})+|(?:,\d{3}){2,}|,000)(?!\d)(?:\.\d+)?"
    r"|(?:\d+(?:(?:\.|\{,\})\d+)?|(?<![\w)}])\.\d+)(?:[eE][-+]?\d+)?)"
    rf"|(?<![a-zA-Z])(?P<word>(?:{_SPELT_OUT}|(?<=\*)pi)(?![a-zA-Z])"
    r"|(?:exp|log|ln|sin|cos|tanh|max|min|sqrt)(?=\s*(?:[({[]|\\left|\\[bB]ig)))"
    r"|(?P<letter>[a-zA-Z](?![\u0300-\u036f]))|(?P<argument>#[1-9])|(?P<foreign>[₀-₉]+|⁻?[⁰¹²³⁴-⁹]+|.[\u0300-\u036f]|[^\0-\x7f])"
    r"|(?P<sign>\.\.\.|[<>:]=|[\0-\x7f])",
    re.ASCII,
)
_DEFINITION = re.compile(
    r"\\(?:(?:re)?newcommand|providecommand|DeclareRobustCommand|(?P<upright>DeclareMathOperator))\*?\s*"
    r"\{?\s*\\(?P<name>[a-zA-Z]+)\s*\}?\s*(?:\[(?P<count>\d)\]\s*(?:\[(?P<default>[^]]*)\]\s*)?)?(?=[{\\])"
    r"|\\[gex]?def\s*\\(?P<primitive>[a-zA-Z]+)\s*(?P<slots>(?:#\d\s*)*)(?=\{)|\\let\s*\\(?P<alias>[a-zA-Z]+)\s*=?\s*(?=\\)"
)
_BRACE = re.compile(r"\\.|[{}]")
_COMMANDS = {letter: f"\\{name} " for name, letter in GREEK.items()} | {"∂": r"\partial ", "∑": r"\sum ", "∫": r"\int "}
_ACCENTS = {"\u0307": "dot", "\u0303": "tilde", "\u0302": "hat", "\u0304": "bar"}


class Lexeme(NamedTuple):
    """`at` is its place in the paper. It is `tight` if no space comes before it."""

    kind: str
    text: str
    at: int
    tight: bool
    depth: int = 0


@dataclass(frozen=True)
class _Macro:
    body: str
    count: int = 0
    default: str | None = None
    at: int = 0


# What the usual packages for derivatives define.
_BUILT_IN = {
    **dict.fromkeys(("dv", "odv", "od", "diff", "deriv", "derivative"), _Macro(r"\frac{d#1}{d#2}", 2)),
    **dict.fromkeys(("pdv", "pd", "diffp"), _Macro(r"\frac{\partial#1}{\partial#2}", 2)),
    **dict.fromkeys(("d", "dd", "ud", "dif", "rmd"), _Macro("d")),
    "dt": _Macro("dt"),
    "ddt": _Macro(r"\frac{d}{dt}"),
    "abs": _Macro("|#1|", 1),
}


def lexemes(text: str, start: int = 0, end: int | None = None) -> list[Lexeme]:
    found, tight = [], False
    for match in _LEXEME.finditer(text, start, len(text) if end is None else end):
        kind, written = match.lastgroup or "", match[0]
        if kind == "foreign":
            spelt = _in_ascii(written)
            twins = lexemes(spelt) if spelt.isascii() else [Lexeme("sign", written, 0, False)]
            found += [twin._replace(at=match.start(), tight=tight) for twin in twins]
        elif kind == "word":
            found.append(Lexeme("command", f"\\{written}", match.start(), tight))
        elif kind != "space":
            found.append(Lexeme(kind, written, match.start(), tight))
        tight = kind != "space"
    return found


_lexed = lru_cache(maxsize=500)(lexemes)


def _in_ascii(written: str) -> str:
    base, *accents = list(unicodedata.normalize("NFD", written))
    if len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]} {_in_ascii(base)}"
    twin = plain(written)
    if twin[1:] and twin[0] == "^":
        return f"^{{{twin[1:]}}}"
    return f"_{{{twin}}}" if "₀" <= base <= "₉" else _COMMANDS.get(twin, twin)


class Macros:
    """Making this takes the definitions out of the paper's text."""

    def __init__(self, paper: Paper) -> None:
        self._paper, self._left, self.is_spent = paper, MAX_EXPANSION, False
        self._defined = {name: [macro] for name, macro in _BUILT_IN.items()}
        kept, done, text = [], 0, paper.text
        while found := _DEFINITION.search(text, done):
            end = self._end_of_body(found.end())
            body = text[found.end() : end]
            body = f"\\mathrm{body}" if found["upright"] else body[1:-1] if body[0] == "{" else body
            count = int(found["count"] or 0) + (found["slots"] or "").count("#")
            name = found["name"] or found["primitive"] or found["alias"]
            macro = _Macro(body, count, found["default"], found.start())
            if found["alias"] and body[1:] in self._defined:
                macro = replace(self._defined[body[1:]][-1], at=found.start())
            self._defined.setdefault(name, []).append(macro)
            kept += [text[done : found.start()], re.sub(r"[^\n]", " ", text[found.start() : end])]
            done = end
        paper.text = "".join(kept) + text[done:]

    def _end_of_body(self, start: int) -> int:
        text, depth = self._paper.text, 0
        if command := re.compile(r"\\(?:[a-zA-Z]+|.?)").match(text, start):
            return command.end()
        for brace in _BRACE.finditer(text, start):
            depth += {"{": 1, "}": -1}.get(brace[0], 0)
            if not depth:
                return brace.end()
        raise self._paper.refusal("this definition is never closed", start, "Add the missing }.")

    def spans(self) -> list[MathSpan]:
        def standing_for(edge: str) -> list[str]:
            pattern = re.compile(rf"\s*\\{edge}\{{({ENVIRONMENTS})\*?\}}")
            bodies = {name: macros[-1].body for name, macros in self._defined.items()}
            return [name for name, body in bodies.items() if pattern.search(body) and body.count("#") == 0]

        return self._paper.spans(standing_for("begin"), standing_for("end"))

    def hides_derivative(self, text: str) -> bool:
        used = (macro for name in set(re.findall(r"\\([a-zA-Z]+)", text)) for macro in self._defined.get(name, ()))
        return any(DERIVATIVE.search(macro.body) for macro in used)

    def expanded(self, span: MathSpan) -> list[Lexeme]:
        waiting, found = lexemes(self._paper.text, span.start, span.end)[::-1], []
        while waiting:
            call = waiting.pop()
            macros = self._defined.get(call.text[1:], ()) if call.kind == "command" else ()
            if not macros:
                found.append(call)
            else:
                macro = next((macro for macro in reversed(macros) if macro.at <= call.at), macros[0])
                waiting += reversed(self._replacement(call, macro, waiting))
        return found

    def _replacement(self, call: Lexeme, macro: _Macro, waiting: list[Lexeme]) -> list[Lexeme]:
        def own(text: str) -> list[Lexeme]:
            return [Lexeme(kind, part, call.at, tight, call.depth + 1) for kind, part, _, tight, _ in _lexed(text)]

        arguments = []
        if macro.default is not None:
            arguments.append(_taken(waiting, "[", "]") if waiting and waiting[-1].text == "[" else own(macro.default))
        arguments += [_taken(waiting, "{", "}") for _ in range(macro.count - len(arguments))]
        slots = {f"#{k + 1}": argument for k, argument in enumerate(arguments)}
        body = own(macro.body)
        self._left -= 1 + sum(len(slots.get(lexeme.text, " ")) for lexeme in body)
        if call.depth >= MAX_MACRO_DEPTH or self._left < 0:
            self.is_spent = True
            limit = f"{MAX_EXPANSION:,} symbols" if self._left < 0 else f"a depth of {MAX_MACRO_DEPTH}"
            mend = "Does it call itself? Write its meaning out."
            raise self._paper.refusal(f"the macro {call.text} expands past the limit of {limit}", call.at, mend)
        return [part for lexeme in body for part in slots.get(lexeme.text, [lexeme])]


def _taken(waiting: list[Lexeme], opening: str, closing: str) -> list[Lexeme]:
    """One argument, from a list that is read from its end."""
    while waiting and waiting[-1].text == "\n":
        waiting.pop()
    taken, depth = [], 0
    while waiting:
        taken.append(waiting.pop())
        depth += (taken[-1].text == opening) - (taken[-1].text == closing)
        if depth <= 0:
            return taken[1:-1] if taken[0].text == opening else taken
    return taken
