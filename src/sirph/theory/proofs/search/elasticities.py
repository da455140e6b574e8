"""The elasticities of R0, as formulas."""

from sirph.algebra.calculus import derivative
from sirph.algebra.expr import ZERO, Expr, symbol, written_size
from sirph.theory.proofs.search.naming import added, product
from sirph.theory.proofs.search.quotients import Quotient
from sirph.theory.proofs.search.reproduction import LinearPart


def elasticities(linear: LinearPart, R0: str) -> dict[str, Expr]:
    """For one strain. `R0` is the name of R0, which a formula holds only where it is the root of a full quadratic."""
    subject, [part] = linear.subject, linear.spectrum
    field, namer = subject.field, subject.namer
    trace, cycle, x = field.read(part.trace), field.read(part.cycle), field[R0]
    # From R0^2 = trace*R0 + cycle.
    weights = [(trace, field.one / (x * 2 - trace)), (cycle, field.one / (x * (x * 2 - trace)))]
    if not (trace and cycle):
        weights = [(trace or cycle, field.one / (trace or cycle * 2))]
    found = {}
    for name in subject.inputs:
        terms = []
        for source in [name, *(c for c, meaning in subject.stand_ins.constants.items() if name in meaning.names)]:
            change = field.sum(weight * _slope(linear, value, source) for value, weight in weights)
            if source == name:
                terms.append(_shortest(linear, change * field[name]))
            else:
                meaning = subject.stand_ins.constants[source]
                inner = derivative(meaning.args[0] if meaning.op == "exp" else meaning, name) * symbol(name)
                terms.append(product([namer.written(change * field[source] if meaning.op == "exp" else change), inner]))
        found[name] = added(term for term in terms if ZERO not in (term, *term.args))
    return found


def _slope(linear: LinearPart, value: Quotient, name: str) -> Quotient:
    """By a parameter, through every abbreviation."""
    subject, field = linear.subject, linear.subject.field
    whole = value.derivative(name)
    for inner in value.names & subject.namer.values.keys():
        if change := _slope(linear, subject.namer.values[inner], name):
            whole += value.derivative(inner) * change
    for root in (root for root in subject.roots if root.name in value.names):
        x = symbol(root.name)
        equation = subject.namer.expanded(field.read(root.a * x * x + root.b * x - root.c))
        whole -= value.derivative(root.name) * equation.derivative(name) / equation.derivative(root.name)
    return whole


def _shortest(linear: LinearPart, value: Quotient) -> Expr:
    namer, options = linear.subject.namer, [value]
    if not value.names.isdisjoint(namer.values) and len(value) < 40 and len(plain := namer.expanded(value)) < 60:
        options.append(plain)
    return min(map(namer.written, options), key=written_size)
