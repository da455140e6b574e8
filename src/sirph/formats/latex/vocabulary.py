"""What the expressions of one system share, and what a name before a bracket means by it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sirph.algebra.expr import TIME, ZERO, Expr, substitute, symbol
from sirph.algebra.typography import GREEK
from sirph.formats.families import bare
from sirph.formats.latex.document import Paper
from sirph.formats.latex.layout import Glyph
from sirph.formats.latex.names import NameReader
from sirph.formats.latex.ranges import written_range

ORDINARY = "sirph reads ordinary differential equations."
STAGES = "Give the stay a distribution in a .sir file, as in E -> I after erlang(mean=5, k=20)."
FOREIGN = {
    **dict.fromkeys(("partial", "nabla", "triangle"), ("this is a partial differential equation", ORDINARY)),
    **dict.fromkeys(("int", "iint"), ("this holds an integral, as a distributed delay does", STAGES)),
    **dict.fromkeys(("order", "ddot"), ("this derivative is not of the first order", ORDINARY)),
    "derivative": ("this is the derivative of more than one name", "Give each compartment an equation of its own."),
    "matrix": ("this is a matrix or a vector", "Write each equation out, or see sirph.from_matrices."),
    "pm": ("± has two values", "Choose one."),
}
"""The cause and the mend for each command that has no place in such equations."""


@dataclass(frozen=True)
class WrittenFunction:
    arguments: tuple[str, ...]
    body: Callable[[], Expr]


@dataclass
class KnownNames:
    """`doubts` has the place of each choice between two readings, and `varying` that of each name such as beta(t).

    With `is_formula` the names are known from a model, so that none of them is a function.
    """

    paper: Paper
    names: NameReader
    functions: dict[str, WrittenFunction] = field(default_factory=dict)
    doubts: dict[str, int] = field(default_factory=dict)
    varying: dict[str, int] = field(default_factory=dict)
    matrices: set[str] = field(default_factory=set)
    time: str = "t"
    ranges: Callable[[list[Glyph], str], list[str] | None] = written_range
    group_count: int = 0
    is_formula: bool = False
    factors: int = 0

    def doubt(self, words: str, at: int) -> None:
        self.doubts.setdefault(words.replace("#", ""), at)

    def applied(self, head: Expr, arguments: list[Expr], at: int, *, is_term: bool, is_inner: bool) -> Expr | None:
        """A name's value at a time, or a function's value; None if the name only multiplies the bracket.

        `is_term` is whether the two are all of their term, and `is_inner` whether they stand within another part.
        """
        name, (first, *others) = bare(head.name).rstrip("'"), arguments
        is_state, function = name in self.names.states, self.functions.get(name)
        shown = f"{name}({', '.join(map(str, arguments))})"
        if arguments == [TIME]:
            self.varying.setdefault(name, at)
            if not function or function.arguments == ("t",):
                return head
        if arguments == [ZERO] and (is_state or self.is_formula or name == "N"):
            return symbol(f"{name}(0)")
        is_timed = not others and "t" in first.names
        if function and len(function.arguments) == len(arguments) and (function.arguments != ("t",) or is_timed):
            return self._value_of(function, head, arguments, at)
        is_like_state = name.partition("_")[0] in self.names.states and first.op == "sub"
        if is_timed and (is_state or is_like_state or name in self.varying or name == "N"):
            raise self.paper.refusal(f"{shown} is a delay, and {ORDINARY[:-1]} only", at, STAGES)
        if is_state and others:
            raise self.paper.refusal(f"{shown} has a second variable, as in a partial equation", at, ORDINARY)
        if others or not (is_state or self.is_formula or first.args):
            return self._undefined(head, arguments, shown, at, is_term)
        if (is_timed and not is_inner) or (name in ("f", "F") and first.op not in ("add", "sub")):
            self.doubt(f"{shown} is read as a product", at)
        return None

    def _value_of(self, function: WrittenFunction, head: Expr, arguments: list[Expr], at: int) -> Expr:
        given = [bare(argument.name) if argument.op == "symbol" else "" for argument in arguments]
        if tuple(given) == function.arguments and set(given) <= {*self.names.states, "t", "N"}:
            return head
        body = function.body()
        if "t" in function.arguments and not self.names.states.keys().isdisjoint(body.names - {*function.arguments}):
            raise self.paper.refusal(f"{head} at another time is a delay", at, STAGES)
        return substitute(body, dict(zip(function.arguments, arguments, strict=True)))

    def _undefined(self, head: Expr, arguments: list[Expr], shown: str, at: int, is_term: bool) -> Expr | None:
        """gamma(I) and gamma(sigma) are products, mu(T) is a rate that depends on the weather, and f(I) is unknown."""
        name, used = bare(head.name), {bare(used) for argument in arguments for used in argument.names}
        moves = not used.isdisjoint({*self.names.states, "N"})
        is_rate = _is_greek(name) and name.partition("_")[0] not in ("phi", "Phi", "psi", "lambda")
        if len(arguments) == 1 and (is_rate and is_term if moves else all(map(_is_greek, used))):
            self.doubt(f"{shown} is read as a product", at)
            return None
        if moves:
            mend = f"Add a line such as {shown} = …" + ", or write the product with \\cdot." * (len(arguments) == 1)
            raise self.paper.refusal(f"{shown} looks like a function, but is not defined", at, mend)
        self.varying.setdefault(name, at)
        self.doubt(f"{shown} is read as the one name {name}, not as a product", at)
        return head


def _is_greek(name: str) -> bool:
    return name.partition("_")[0] in GREEK
