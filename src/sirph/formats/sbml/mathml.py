"""libSBML's formulas to expressions, with the file's functions written out."""

import math
from collections.abc import Mapping
from typing import Any

import libsbml

from sirph.algebra.expr import TIME, ZERO, Expr, number, substitute, symbol, written_size
from sirph.errors import Place, SirphError, did_you_mean, warn
from sirph.formats.sbml.document import Document
from sirph.formats.sbml.operators import OPERATORS

MAX_FORMULA = 20_000
MAX_OPERATIONS = 1_000_000
MAX_CALL_DEPTH = 50
RATE_OF = "#rate "
_CONSTANTS = {
    libsbml.AST_NAME_TIME: TIME,
    libsbml.AST_CONSTANT_PI: symbol("pi"),
    libsbml.AST_NAME_AVOGADRO: number(6.02214179e23),
}
_BY_TYPE = {
    libsbml.AST_PLUS: "plus",
    libsbml.AST_MINUS: "minus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
    libsbml.AST_FUNCTION_DELAY: "delay",
    libsbml.AST_FUNCTION_RATE_OF: "rateOf",
}


class MathReader:
    """rateOf(x) comes out as the symbol `#rate x`, since only the whole model tells its value."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._functions = {function.getId(): function for function in document.model.getListOfFunctionDefinitions()}
        self._bodies: dict[str, Expr] = {}
        self._calling: list[str] = []
        self._operations = 0

    def read(self, element: Any, meanings: Mapping[str, Expr]) -> Expr:
        """The element's formula, with each identifier replaced by its meaning."""
        if element is None or not element.isSetMath():
            raise SirphError("a formula is missing here", element and self._document.place(element))
        return self._tree(element.getMath(), meanings, self._document.place(element))

    def _tree(self, root: Any, meanings: Mapping[str, Expr], place: Place) -> Expr:
        values: list[Expr] = []
        stack = [(root, False)]
        while stack:
            node, ready = stack.pop()
            count = node.getNumChildren()
            if count and not ready and not self._is_rate(node):
                stack += [(node, True), *((node.getChild(k), False) for k in reversed(range(count)))]
            elif count and not ready:
                values.append(self._rate(node, meanings, place))
            else:
                first = len(values) - count
                values[first:] = [self._node(node, values[first:], meanings, place)]
        return values[0]

    def _node(self, node: Any, args: list[Expr], meanings: Mapping[str, Expr], place: Place) -> Expr:
        kind = node.getType()
        if node.isNumber():
            return _number(node, place)
        if kind == libsbml.AST_NAME:
            return _meaning(node.getName() or "", meanings, place)
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName() or "", args, place)
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        name = _BY_TYPE.get(kind) or node.getName() or "this operator"
        if name == "delay" and args[1:] == [ZERO]:
            return args[0]
        if name == "delay":
            mend = "For a stay of some length, write the model as .sir with a dwell time: E -> I after erlang(…)"
            raise SirphError("the SBML function delay is not supported", place, mend)
        counts, rewriting = OPERATORS.get(name, ([len(args)], lambda *_: None))
        if len(args) not in counts:
            raise SirphError(f"{name} cannot take {len(args)} operands", place)
        if name == "piecewise" and len(args) % 2 == 0:
            warn("this piecewise has no otherwise; it is taken as 0 where no piece holds", place)
        if (value := rewriting(*args)) is None:
            raise SirphError(f"the MathML function {name} is not supported", place)
        return value

    def _is_rate(self, node: Any) -> bool:
        """Before level 3 version 2, tools mark rateOf as a function with no value, by an annotation."""
        if node.getType() != libsbml.AST_FUNCTION:
            return node.getType() == libsbml.AST_FUNCTION_RATE_OF
        function = self._functions.get(node.getName())
        if function is None or node.getName() in self._bodies or not function.isSetAnnotation():
            return False
        return "wiki/Derivative" in function.getAnnotationString()

    def _rate(self, node: Any, meanings: Mapping[str, Expr], place: Place) -> Expr:
        operand = node.getChild(0)
        if node.getNumChildren() != 1 or operand.getType() != libsbml.AST_NAME or self._calling:
            raise SirphError("rateOf is supported only on one identifier, outside a function definition", place)
        meaning = _meaning(operand.getName() or "", meanings, place)
        return symbol(RATE_OF + meaning.name) if meaning.op == "symbol" else _rate_in_volume(meaning)

    def _call(self, name: str, args: list[Expr], place: Place) -> Expr:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise SirphError(f"the function {name} is not defined", place, did_you_mean(name, self._functions))
        if len(args) != function.getNumArguments():
            raise SirphError(f"{name} takes {function.getNumArguments()} values, not {len(args)}", place)
        if name not in self._bodies:
            self._bodies[name] = self._body(name, function)
        value = substitute(self._bodies[name], {f"#{k}": arg for k, arg in enumerate(args)})
        size = written_size(value)
        self._operations += size
        if size > MAX_FORMULA or self._operations > MAX_OPERATIONS:
            limits = f"{MAX_FORMULA:,} operations in a formula, or {MAX_OPERATIONS:,} in all"
            raise SirphError(f"with its functions written out, this passes the limit of {limits}", place)
        return value

    def _body(self, name: str, function: Any) -> Expr:
        place = self._document.place(function)
        if "sbml.org/annotations/distribution" in function.getAnnotationString():
            raise SirphError(f"{name} draws from a random distribution, which is not supported", place)
        if name in self._calling or len(self._calling) >= MAX_CALL_DEPTH:
            raise SirphError(f"the function {name} calls itself, or calls nest more than {MAX_CALL_DEPTH} deep", place)
        self._calling.append(name)
        named = (function.getArgument(k).getName() or "" for k in range(function.getNumArguments()))
        variables = {variable: symbol(f"#{k}") for k, variable in enumerate(named)}
        body = self._tree(function.getBody(), variables, place)
        self._calling.pop()
        return body


def _meaning(name: str, meanings: Mapping[str, Expr], place: Place) -> Expr:
    if name not in meanings:
        raise SirphError(f"{name} is not defined", place, did_you_mean(name, meanings))
    return meanings[name]


def _rate_in_volume(concentration: Expr) -> Expr:
    amount, size = concentration.args
    return (symbol(RATE_OF + amount.name) - concentration * symbol(RATE_OF + size.name)) / size


def _number(node: Any, place: Place) -> Expr:
    value = node.getValue()
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(value):
        # libSBML multiplies by a power of ten, which misses the last digit.
        digits, _, exponent = f"{node.getMantissa()!r}".partition("e")
        value = float(f"{digits}e{int(exponent or 0) + node.getExponent()}")
    if not math.isfinite(value):
        raise SirphError(f"{'notanumber' if math.isnan(value) else 'infinity'} is not supported in a formula", place)
    return number(value)
