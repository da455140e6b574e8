"""A simple condition on the parameters under which a theorem holds, where it does not in general."""

from sirph.algebra.expr import ONE, Expr, make, symbol
from sirph.theory.proofs.search.counterexamples import admissible
from sirph.theory.proofs.search.extinction import attracting_region, falls, weights_of
from sirph.theory.proofs.search.reproduction import LinearPart


def for_extinction(linear: LinearPart) -> Expr | None:
    """A difference that must not be negative: a later infection is no easier than the first."""
    subject = linear.subject
    first = [name for name in subject.parameters if any(name in entry.names for entry in linear.F.values())]
    used = set().union(*(subject.new_infections[name].names for name in subject.infected))
    later = [name for name in subject.parameters if name in used and name not in first]
    candidates = [make("sub", large, symbol(name)) for name in later for large in (ONE, *map(symbol, first))]
    if not candidates:
        return None
    weights, (_, region) = weights_of(linear), attracting_region(linear, lambda _: False)
    for label in candidates[:12]:
        if falls(linear, weights, region.assuming(label, strict=False).quiet) is not None:
            with subject.supposing(label):
                if admissible(subject):
                    return label
    return None
