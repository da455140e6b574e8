"""Cells that give a model's values as `--set` does: TRUE, FALSE, `1/7` or `2*gamma`."""

import math
from collections.abc import Mapping

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, number
from sirph.algebra.parse import parse_expression
from sirph.errors import SirphError, listing
from sirph.formats.tables.numbers import is_missing, is_number
from sirph.model.model import Model
from sirph.model.order import in_order
from sirph.model.settings import current

TRUTHS = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "vero", "verdadero"), 1.0),
    **dict.fromkeys(("false", "no", "falsch", "faux", "falso"), 0.0),
}


def is_settable(name: str, model: Model) -> bool:
    try:
        current(model, name)
    except SirphError:
        return False
    return True


def as_expression(cell: str, model: Model) -> Expr | None:
    """None unless the cell is a truth, or an expression in the model's names. R also writes T and F."""
    word = {"T": "true", "F": "false"}.get(cell, cell.lower())
    if word in TRUTHS and not is_settable(cell, model):
        return number(TRUTHS[word])
    if is_number(cell) or (is_missing(cell) and cell not in model.defined) or len(cell) > 1000:
        return None
    try:
        parsed = parse_expression(cell, "a cell")
    except SirphError:
        return None
    return parsed if all(name in ("t", "pi") or is_settable(name, model) for name in parsed.names) else None


def worked_out(value: Expr, row: Mapping[str, Expr], model: Model) -> float:
    """With the rest of its row set, so that `2*gamma` follows a column `gamma`."""
    model = model.set(row) if value.names else model
    needed = model.needed_by(value.names)
    given = {name: model.defined[name] for name in needed if name in model.defined}
    known = {} if "pi" in given else {"pi": math.pi}
    if unfixed := sorted((needed - given.keys() - known.keys()) | (needed & model.assigned)):
        raise SirphError(f"depends on {listing(unfixed)}, and so is no fixed number")
    for name in in_order(given, {name: definition.value.names for name, definition in given.items()}):
        known[name] = evaluate(given[name].value, known)
    found = evaluate(value, known)
    if getattr(found, "ndim", 0) or not math.isfinite(found):
        raise SirphError("is not one finite number")
    return float(found)
