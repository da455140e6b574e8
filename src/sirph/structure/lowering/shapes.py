"""Names get their meanings and shapes, labels become positions, and shapes that do not fit are refused."""

import re
from collections.abc import Mapping

from sirph.algebra.axes import Cells, Span
from sirph.algebra.expr import ZERO, Expr, Shape, make, spread
from sirph.algebra.nodes import bottom_up
from sirph.algebra.tables import packed
from sirph.errors import Place, SirphError
from sirph.model.crossing import Crossed, Crossing
from sirph.model.settings import group_position
from sirph.structure.system import System


def resolve(root: Expr, meanings: Mapping[str, Expr], groups: tuple[str, ...], place: Place) -> Expr:
    """The expression with each name replaced by its meaning."""

    def resolved(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "symbol":
            return meanings.get(node.name, node)
        if node.op == "along" and not isinstance(groups, Cells):
            return _rates_between(node, args[0], groups, place)
        if isinstance(groups, Cells):  # the crossing has checked the shapes
            return _over_cells(node, args, groups)
        if node.op in ("sum", "index", "matmul"):
            return _over_groups(node, args, groups, place)
        if node.op == "vector" and len({arg.shape for arg in args}) > 1:
            raise SirphError("the entries of this list differ in shape", place, "Give numbers, or whole rows.")
        if node.op != "vector" and len({size for arg in args for size in arg.shape}) > 1:
            for written, arg in zip(node.args, args, strict=True):
                check_shape(arg, str(written)[:40], groups, place)
        return make(node.op, *args, data=node.data)

    return bottom_up([packed(root)], resolved)[0]


def resolve_written(root: Expr, system: System, place: Place, meanings: Mapping[str, Expr] | None = None) -> Crossed:
    """The same for an expression as the user wrote it, with the named axes that it runs over."""
    span: Span = ()
    if isinstance(system.groups, Cells):
        root, span = Crossing(system.groups, system.spans, place)(root)
    return Crossed(resolve(root, meanings or system.meanings, system.groups, place), span)


def _over_cells(node: Expr, args: list[Expr], cells: Cells) -> Expr:
    if node.op == "index" and not args[0].shape:
        return args[0]
    if node.op in ("sum", "matmul"):
        args = [spread(arg, (len(cells),)) for arg in args]
        return ZERO if ZERO in args else make(node.op, *args)
    return make(node.op, *args, data=node.data)


def _rates_between(node: Expr, matrix: Expr, groups: tuple[str, ...], place: Place) -> Expr:
    check_shape(matrix, str(node)[:40], groups, place)
    if len(matrix.shape) < 2:
        mend = f"Give it {len(groups)} by {len(groups)} rates per person, from row to column."
        raise SirphError(f"move needs a matrix, which {str(node)[:40]} is not", place, mend)
    return make("along", matrix, data=node.data)


def _over_groups(node: Expr, args: list[Expr], groups: tuple[str, ...], place: Place) -> Expr:
    if not groups:
        sign = {"sum": "sum(…)", "index": f"[{node.data}]", "matmul": "@"}[node.op]
        if node.op == "index" and re.fullmatch(r"t *[-+].+", node.data):
            mend = "For a stay of some length, use a dwell time: E -> I after erlang(mean=tau, k=20)"
            raise SirphError(f"{node.args[0]}{sign} is a delay, and delay equations are not supported", place, mend)
        product = f". For a product write {str(node.args[0])[:30]} * {sign}" * (node.op == "index")
        raise SirphError(
            f"{sign} works over groups, but the model has none", place, f"Declare them: groups: young, old{product}"
        )
    for written, arg in zip(node.args, args, strict=True):
        check_shape(arg, str(written)[:40], groups, place)
    if node.op == "index":
        position = group_position(groups, node.data, place)
        return make("index", args[0], data=position) if args[0].shape else args[0]
    if node.op == "matmul" and not args[0].shape and args[0].op != "symbol":
        raise SirphError(f"{node.args[0]} is a number, so it cannot stand before @", place, "Use * for a number.")
    if node.op == "matmul" and not all(arg.shape for arg in args):
        scalar = node.args[1] if args[0].shape else node.args[0]
        mend = f"Give it a value of {len(groups)} by {len(groups)}, or use *."
        raise SirphError(f"{scalar} is not a vector or a matrix, so it cannot stand beside @", place, mend)
    if ZERO in args:
        return ZERO
    return make(node.op, *(spread(arg, (len(groups),)) for arg in args))


def check_shape(value: Expr, what: str, groups: tuple[str, ...], place: Place, most_axes: int = 2) -> None:
    """Refuse a value that is not a number, a vector over the groups or, where allowed, a matrix over them."""
    if not value.shape or (isinstance(groups, Cells) and len(value.shape) == most_axes == 2):
        return
    if not groups:
        mend = "Declare the groups that it runs over: groups: young, old"
        raise SirphError(f"{what} is {_size(value.shape)}, but the model has no groups", place, mend)
    if set(value.shape) != {len(groups)}:
        mend = f"Give a number, {len(groups)} values, or a matrix of {len(groups)} by {len(groups)}."
        raise SirphError(f"{what} is {_size(value.shape)}, but there are {len(groups)} groups", place, mend)
    if len(value.shape) > most_axes:
        mend = "Use @ for the matrix product, as in C @ (I / N)." if most_axes else "Pick a group, or use sum(…)."
        wanted = "one value per group" if most_axes else "a single number"
        raise SirphError(f"{what} is {_size(value.shape)}, where {wanted} is needed", place, mend)


def _size(shape: Shape) -> str:
    return f"a list of {shape[0]}" if len(shape) == 1 else f"a matrix of {' by '.join(map(str, shape))}"
