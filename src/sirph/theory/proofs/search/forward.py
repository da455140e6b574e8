"""The direction of the bifurcation at R0 = 1, by the coefficient a of Castillo-Chavez and Song."""

from sirph.algebra.expr import ZERO, Expr, written_size
from sirph.theory.proofs.certificates import Forward
from sirph.theory.proofs.search.quotients import NotRational, OutOfWork, Quotient, plain_sign, solve
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.solutions import NotFound
from sirph.theory.proofs.search.subject import Subject


class CentreManifold:
    """`domain` has R0 = 1, solved for the parameter of `pivot`. The bifurcation is backward where `a` is positive."""

    def __init__(self, linear: LinearPart) -> None:
        self.linear, subject = linear, linear.subject
        if len(linear.spectrum) != 1 or not subject.constants.form(subject.field.read(linear.spectrum[0].cycle)):
            raise NotFound("strains" if len(linear.spectrum) > 1 else "rank")
        transmitting = set().union(*(entry.names for entry in linear.F.values()))
        elsewhere = set().union(
            *(
                value.names
                for value in [*subject.namer.values.values(), *linear.V.values()]
                if value.names.isdisjoint(subject.namer.values)
            )
        )
        names = sorted(subject.parameters, key=lambda name: (name not in transmitting, name in elsewhere))
        margin = subject.constants.reduced(linear.margins()[0])
        solved = next(filter(None, (subject.constants.solving(margin, [name]) for name in names)), None)
        if solved is None:
            raise NotFound("critical")
        self.domain, self.pivot = solved
        first = linear.first_class(max(linear.blocks[0], key=lambda a: bool(linear.entry(a, a))))
        try:
            self.right = _null_vector(linear.jacobian, linear.free, first)
            self.left = _null_vector({(k, j): x for (j, k), x in linear.jacobian.items()}, subject.infected, first)
            self.a = self._bend(_smooth_slopes(subject))
        except NotRational:
            raise NotFound("functions") from None

    def _bend(self, slopes: dict[str, Quotient]) -> Quotient:
        linear, whole = self.linear, self.linear.subject.field.zero
        for name, weight in self.left.items():
            own = whole.field.zero
            for n, j in enumerate(linear.free):
                for k in linear.free[n:] if (first := slopes[name].derivative(j)) else ():
                    if second := linear.at_state(first.derivative(k)):
                        own += second * self.right[j] * self.right[k] / (2 if j == k else 1)
            whole += weight * own
        return whole

    def condition(self) -> Expr:
        """`a` without its plainly positive factors."""
        subject, options = self.linear.subject, []
        for value in (lambda: self.a, lambda: self.domain.reduced(self.a)):
            try:
                options.append(subject.difference(_essential(subject, value())))
            except OutOfWork:
                if not options:
                    raise
        return min(options, key=written_size)

    def forward(self) -> Forward:
        domain, written = self.domain, self.linear.subject.namer.written
        bend = domain.form(-self.a, strict=True)
        left = {name: domain.form(weight, strict=True) for name, weight in self.left.items()}
        right = {n: domain.form(x, strict=True) if n in left else written(x) for n, x in self.right.items()}
        if bend is None or None in [*left.values(), *right.values()]:
            raise NotFound("a")
        return Forward(
            self.pivot, {n: x or ZERO for n, x in left.items()}, {n: x or ZERO for n, x in right.items()}, bend
        )


def _essential(subject: Subject, value: Quotient) -> Quotient:
    field, whole = subject.field, subject.field.one
    for side in (value.top, value.bottom):
        content, parts = field.factors(side)
        whole = whole * ((content > 0) - (content < 0))
        for part, power in parts:
            sign = plain_sign(part) or (len(part) < 40 and subject.constants.sign(field.whole(part)))
            whole = whole * (sign**power if sign else field.whole(part) if power % 2 else 1)
    return whole


def _null_vector(matrix: dict[tuple[str, str], Quotient], names: list[str], first: str) -> dict[str, Quotient]:
    """With 1 for the first, whose own equation is the one that R0 = 1 makes true."""
    others = [name for name in names if name != first]
    found = solve([[matrix[j, k] for k in others] for j in others], [[-matrix[j, first]] for j in others])
    values = {first: matrix[first, first].field.one} | {name: x for name, [x] in zip(others, found, strict=True)}
    return {name: values[name] for name in names}


def _smooth_slopes(subject: Subject) -> dict[str, Quotient]:
    """Within the planes, and with each damping as it is to first order."""
    field = subject.field
    near = {
        name: field.one + field.read(meaning.args[0]) if meaning.op == "exp" else field.one
        for name, meaning in subject.stand_ins.dampings.items()
    }
    planes = {name: value for name, value in subject.domain.solved.items() if name in subject.slopes}
    return {name: subject.slopes[name].at(near).at(planes) for name in subject.infected}
