"""An odin model's text to its assignments, by a grammar. No R is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import accumulate

from lark import Lark, Token, Tree, UnexpectedInput

from sirph.errors import Place, SirphError, warn
from sirph.formats.source import Source

MAX_CHARACTERS = 300_000
MAX_STATEMENT = 10_000
MAX_BRACKETS = 30
MAX_OPERATORS = 250
_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|#.*""")
_BLOCK = re.compile(r"\bodin\w*\s*\(\s*(?:\w+\s*=\s*)?\{")
_GOES_ON = re.compile(r"(?:[-+*/^,=&|<>%~]|\belse|\bif\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))\s*$")
_PASSED_OVER = re.compile(r"(?:config|print|browser|library|require)\s*\(|[^~]*~|.*<-\s*data\s*\(\s*\)$", re.DOTALL)


@dataclass(frozen=True)
class Assignment:
    """`role` is deriv, initial, output or dim, or empty. `indices` has None for each that is left blank."""

    role: str
    name: str
    indices: tuple[Tree | None, ...]
    value: Tree
    place: Place


def plain_name(token: object) -> str:
    return str(token).replace(".", "_")


def arguments_of(call: Tree) -> tuple[list[Tree], dict[str, Tree]]:
    given = [child for child in call.children[1:] if isinstance(child, Tree)]
    named = {str(a.children[0]).rstrip("= \n"): a.children[1] for a in given if a.data == "keyword"}
    return [a for a in given if a.data != "keyword"], named


def called(tree: Tree | None) -> str:
    """The function that a tree is a call of, if any."""
    return str(tree.children[0]) if tree is not None and tree.data == "call" else ""


def assignments(source: Source) -> list[Assignment]:
    if len(source.text) > MAX_CHARACTERS:
        raise SirphError(f"an odin model has at most {MAX_CHARACTERS:,} characters", Place(source.name))
    text = _COMMENT.sub(lambda found: found[1] or "", source.text.replace("\r\n", "\n"))
    statements = (s for s in _statements(_block(text, source), source.name) if not _PASSED_OVER.match(s[0]))
    return [assignment for code, place in statements for assignment in _read(code, place)]


def _block(text: str, source: Source) -> str:
    """What odin({…}) holds, on its own lines, or else the whole text."""
    blocks, number = list(_BLOCK.finditer(text)), source.system or 1
    lines = ", ".join(str(text.count("\n", 0, block.start()) + 1) for block in blocks[:12])
    if number > max(1, len(blocks)):
        raise SirphError(f"there is no system {number}", Place(source.name), f"It has {max(1, len(blocks))}.")
    if not blocks:
        return text
    if len(blocks) > 1 and source.system is None:
        warn(f"the first of {len(blocks)} models is taken (lines {lines}); --system chooses", Place(source.name))
    start, depth = blocks[number - 1].end(), 1
    for brace in re.compile("[{}]").finditer(text, start):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            if "=" in text[brace.end() :]:
                warn("the R code after the model is not run. Give its values with --set.", Place(source.name))
            return "\n" * text.count("\n", 0, start) + text[start : brace.start()]
    raise SirphError("a { opened here is never closed", Place(source.name, text.count("\n", 0, start) + 1))


def _statements(text: str, file: str) -> Iterator[tuple[str, Place]]:
    """As in R, a line goes on while a bracket is open or an operator waits."""
    pending, place, depth = "", Place(file), 0
    lines = [
        (k, part.strip()) for k, line in enumerate(text.split("\n"), 1) for part in line.split(";") if part.strip()
    ]
    for (number, line), (_, following) in zip(lines, [*lines[1:], (0, "")], strict=False):
        place = place if pending else Place(file, number, line)
        pending += f" {line}"
        depth += sum(map(line.count, "([{")) - sum(map(line.count, ")]}"))
        if len(pending) > MAX_STATEMENT:
            raise SirphError(f"a statement has at most {MAX_STATEMENT:,} characters", place, "Check its brackets.")
        if depth <= 0 and not _GOES_ON.search(pending[-300:]) and not re.match(r"else\b", following):
            yield pending.strip(), place
            pending, depth = "", 0
    if pending:
        raise SirphError("this statement is never finished", place, "Check its brackets.")


@cache
def _parser() -> Lark:
    grammar = files("sirph.formats.odin").joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, start="statement", parser="lalr")


def _read(code: str, place: Place) -> Iterator[Assignment]:
    depths = accumulate(1 if mark in "([{" else -1 for mark in re.findall(r"[][(){}]", code))
    if max(depths, default=0) > MAX_BRACKETS or len(re.findall(r"[-+*/^&|!%]|\bif\b", code)) > MAX_OPERATORS:
        cause = f"a statement has at most {MAX_OPERATORS} operators, in brackets {MAX_BRACKETS} deep"
        raise SirphError(cause, place, "Give its parts names.")
    mend = "Each line of an odin model is an assignment, such as deriv(S) <- -beta * S * I."
    try:
        left, right = _parser().parse(code).children
    except UnexpectedInput as error:
        at = error.pos_in_stream or 0
        shown = Place(place.file, place.line, code, (at, at + 1))
        raise SirphError("this is not odin's syntax", shown, mend) from None
    assert isinstance(left, Tree)
    role = called(left)
    if role == "update":
        mend = "Write each change as a rate, with deriv(); sirph sample then gives random epidemics."
        raise SirphError("this odin model is in discrete time, which is not read", place, mend)
    targets, options = arguments_of(left) if role else ([left], {})
    is_fit = all(target.data in ("name", "pick") for target in targets) and (len(targets) == 1 or role == "dim")
    if not isinstance(right, Tree) or role not in ("", "deriv", "initial", "output", "dim") or not is_fit:
        raise SirphError("this is not an assignment that odin has", place, mend)
    for target in targets:
        name, *indices = target.children
        assert isinstance(name, Token)
        if "zero_every" in options:
            warn(f"{name} is not set back to 0, so it adds up over the whole run", place)
        yield Assignment(role, plain_name(name), tuple(indices), right, place)
