"""The seven theorems: for each a proof is sought and checked, or else a counterexample sought and confirmed."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeVar

from sirph.algebra.expr import ONE, make, symbol
from sirph.model.model import Model
from sirph.studies.prove import arguments
from sirph.studies.prove.obstacles import obstacle
from sirph.studies.prove.result import Theorem, theorem
from sirph.studies.prove.statements import stability, statement
from sirph.studies.prove.steps import ProofStep, Words, restated, step_text
from sirph.studies.prove.witness import Sighting, Solvers, settings
from sirph.theory.proofs.certificates import Threshold
from sirph.theory.proofs.checker.algebra import Rejected
from sirph.theory.proofs.checker.endemic import check_endemic_stable, check_unique_endemic
from sirph.theory.proofs.checker.extinction import check_extinction
from sirph.theory.proofs.checker.flow import CheckedFlow
from sirph.theory.proofs.checker.solutions import check_bounded, check_nonnegative
from sirph.theory.proofs.checker.threshold import check_forward, check_threshold
from sirph.theory.proofs.search import conditions, counterexamples, endemic, lyapunov, solutions
from sirph.theory.proofs.search.extinction import extinction, touching
from sirph.theory.proofs.search.forward import CentreManifold
from sirph.theory.proofs.search.notation import ProofNotation
from sirph.theory.proofs.search.quotients import NotRational, OutOfWork
from sirph.theory.proofs.search.reproduction import LinearPart, threshold
from sirph.theory.proofs.search.solutions import NotFound
from sirph.theory.proofs.search.subject import Subject

NAMES = ("nonnegative", "bounded", "threshold", "extinction", "unique_endemic", "forward", "endemic_stable")
ALLOWANCE = 15_000_000
"""Of work, for each attempt: about two seconds."""
Found = TypeVar("Found")
Steps = list[ProofStep]


class Inquiry:
    """`theorems` fill up as the methods of the same names are called. `gap` is why the last attempt failed."""

    def __init__(self, model: Model, subject: Subject, notation: ProofNotation) -> None:
        self.model, self.subject, self.notation = model, subject, notation
        self.theorems: dict[str, Theorem] = {}
        self.linear: LinearPart | None = None
        self.certificate: Threshold | None = None
        self.gap: Words = ()
        self._basic = dict(subject.assumed)
        self._holding: set[str] = set()

    def attempt(self, work: Callable[[], Found]) -> Found | None:
        self.subject.field.allowance = ALLOWANCE
        try:
            return work()
        except NotFound as reason:
            self.gap = obstacle(reason.step, *reason.subjects)
        except Rejected as reason:
            self.gap = obstacle("rejected", reason)
        except (OutOfWork, OverflowError):
            self.gap = obstacle("work")
        except NotRational:
            self.gap = obstacle("disease-free")
        finally:
            self.subject.field.allowance = ALLOWANCE
        return None

    def checked(self, find: Callable[[], Found], check: Callable[..., None], *given: Any) -> Found | None:
        """The only way to a certificate."""

        def work() -> Found:
            proof = find()
            check(self.flow(), *given, proof)
            return proof

        return self.attempt(work)

    def flow(self) -> CheckedFlow:
        return CheckedFlow(self.subject.vector_field, self.subject.glossary)

    def _record(self, name: str, status: Any, gist: str, steps: Iterable[ProofStep], **more: Any) -> None:
        words = more.pop("words", None) or statement(name, self.subject, self.notation.R0, self.linear)
        if conditional := more.pop("conditional", None):
            more["conditional"] = conditional[0], [restated(step, self.notation.formula) for step in conditional[1]]
        shown = [restated(step, self.notation.formula) for step in steps]
        self.theorems[name] = theorem(tuple(restated(words, self.notation.formula)), status, gist, shown, **more)  # type: ignore[arg-type]
        self._holding |= {name} if status == "proved" else set()

    def _open(self, name: str, *more: Words, **options: Any) -> None:
        self._record(name, "open", step_text(self.gap), [self.gap, *more], **options)

    def _lacks(self, *needed: str) -> bool:
        if lacking := next((other for other in needed if other not in self._holding), None):
            self.gap = self._why_no_threshold if lacking == "threshold" else obstacle("rests", lacking)
        return bool(lacking)

    def _is_blocked(self, name: str, needed: str) -> bool:
        if is_blocked := self._lacks(needed):
            self._open(name)
        return is_blocked

    def nonnegative(self) -> None:
        subject = self.subject
        if proof := self.checked(lambda: solutions.nonnegative(subject), check_nonnegative):
            return self._record("nonnegative", "proved", "", arguments.nonnegative(proof))
        gap = self.gap
        for name in subject.states if subject.written.settings else ():
            values = self.attempt(lambda: next(counterexamples.emptying(subject, name), None))  # noqa: B023
            starts = {state: values.pop(state) for state in subject.states} if values else {}
            if values and (chosen := settings(subject, values, starts)):
                size = subject.value(subject.written.slopes[name], {**values, **starts, "t": 0})
                words = (symbol(name), f" is 0 at this start, and has the slope {size:.3g}.")
                return self._record(
                    "nonnegative", "refuted", f"{name} can fall below 0", [words], counterexample=chosen
                )
        self.gap = gap
        return self._open("nonnegative")

    def bounded(self) -> None:
        subject = self.subject
        if self._is_blocked("bounded", "nonnegative"):
            return
        if (proof := self.checked(lambda: solutions.bounded(subject), check_bounded)) is None:
            self._open("bounded")
        else:
            self._record("bounded", "proved", "", arguments.bounded(proof, subject.moving, self.notation))

    def threshold(self) -> None:
        def find() -> Threshold:
            meanings = self.subject.stand_ins.drifting.values()
            if self.subject.written.is_any_group:
                raise NotFound("groups")
            if odd := next((x for x in meanings if not x.names.isdisjoint(self.subject.slopes)), None):
                raise NotFound("irrational", next(node for node in (odd, *odd.args) if node.op not in ("div", "where")))
            if meanings or self.subject.jumps or not self.subject.infected:
                raise NotFound("changing" if self.subject.written.infected else "no infection")
            linear = LinearPart(self.subject)
            if counterexamples.admissible(self.subject) is None:
                raise NotFound("disease-free")
            self.linear = linear
            return threshold(linear)

        self.certificate = self.checked(find, check_threshold)
        if self.certificate is None and (linear := self.linear):
            # The theorems need no formula of R0, which may be what is too large.
            linear.forgo_formula()
            self.certificate = self.checked(lambda: threshold(linear), check_threshold)
        self._why_no_threshold = self.gap
        if self.linear is None or self.certificate is None:
            self.linear = None
            return self._open("threshold")
        self.notation.learn(self.linear)
        self._record("threshold", "proved", "", arguments.threshold(self.certificate, self.linear, self.notation))
        return self._with_more_assumed()

    def _with_more_assumed(self) -> None:
        """What the disease-free state needs may also be what keeps solutions non-negative."""
        added = [label for label in self.subject.assumed if label not in self._basic]
        if "nonnegative" in self._holding or len(added) != 1:
            return
        if proof := self.checked(lambda: solutions.nonnegative(self.subject), check_nonnegative):
            old, condition = self.theorems["nonnegative"], make("gt", *added[0].args)
            more = {"counterexample": old.counterexample, "conditional": (condition, arguments.nonnegative(proof))}
            self._record("nonnegative", old.status, old._gist, old._steps, **more)
            if ceilings := self.checked(lambda: solutions.bounded(self.subject), check_bounded):
                steps = arguments.bounded(ceilings, self.subject.moving, self.notation)
                self.gap = obstacle("rests", "nonnegative")
                self._open("bounded", conditional=(condition, steps))
                self._holding.add("bounded")
            self._holding.add("nonnegative")

    @property
    def _linear(self) -> LinearPart:
        assert self.linear is not None
        return self.linear

    @cached_property
    def solvers(self) -> Solvers:
        return Solvers(self.model, self._linear)

    @cached_property
    def manifold(self) -> CentreManifold | None:
        found = self.attempt(lambda: CentreManifold(self._linear)) if self._linear.levels.is_isolated else None
        self._why_no_manifold = self.gap if self._linear.levels.is_isolated else obstacle("closed")
        return found

    @cached_property
    def polynomial(self) -> endemic.EndemicPolynomial | None:
        found = self.attempt(lambda: endemic.endemic_polynomial(self._linear))
        self.why_no_polynomial = self.gap
        return found

    @cached_property
    def _backward(self) -> Sighting | None:
        manifold = self.manifold
        if manifold is None or self.attempt(lambda: manifold.domain.sign(manifold.a)) == -1:
            return None
        return self.attempt(lambda: self.solvers.first("is_subthreshold", counterexamples.backward(manifold)))

    @cached_property
    def _states(self) -> counterexamples.EndemicStates | None:
        return self.attempt(lambda: counterexamples.EndemicStates(self._linear))

    def _sought(self, quality: str, kind: str) -> Sighting | None:
        def suggestions() -> Iterator[dict[str, float]]:
            yield from getattr(self._states, kind)() if self._states else ()

        gap, found = self.gap, self.attempt(lambda: self.solvers.first(quality, suggestions()))
        self.gap = gap
        return found

    def _refute(self, name: str, seen: Sighting, **more: Any) -> None:
        count, R0 = len(seen.stable), f"{seen.R0:.{3 if abs(seen.R0 - 1) > 0.01 else 6}g}"
        what = "an endemic state" if count == 1 else f"{count or 'no'} endemic states"
        what = "an unstable endemic state" if count == 1 and seen.is_unstable else what
        words = ("At these values ", self.notation.R0, f" is {R0}, and the numerical solvers find {what}.")
        self._record(name, "refuted", f"{what} at R0 = {R0}", [words], counterexample=seen.settings, **more)

    def extinction(self) -> None:
        if self._is_blocked("extinction", "threshold"):
            return None

        def proved() -> Steps | None:
            if self._lacks("nonnegative", "bounded"):
                return None
            proof = self.checked(lambda: extinction(self._linear), check_extinction, self.certificate)
            return arguments.extinction(proof, self.subject.infected, self.notation) if proof else None

        if not self._backward and (steps := proved()):
            return self._record("extinction", "proved", "", steps)
        gap, seen, conditional = self.gap, self._backward or self._sought("is_subthreshold", "below_threshold"), None
        if label := self.attempt(lambda: conditions.for_extinction(self._linear)):
            with self.subject.supposing(label):
                conditional = (steps := proved()) and (make("le", *label.args[::-1]), steps)
        self.gap = gap
        if seen:
            return self._refute("extinction", seen, conditional=conditional)
        return self._open("extinction", (_NO_EXAMPLE,), conditional=conditional)

    def unique_endemic(self) -> None:
        if self._is_blocked("unique_endemic", "threshold"):
            return None
        found, seen = self.polynomial, self._backward or self.solvers.first("is_subthreshold")
        self.gap = self.why_no_polynomial
        if not self._linear.levels.is_isolated:
            return self._without_replenishment("unique_endemic")
        if found and not seen:
            proof = self.checked(lambda: endemic.unique_endemic(found), check_unique_endemic, self.certificate)
            if proof and (state := self.attempt(lambda: found.formulas)):
                steps = arguments.unique_endemic(proof, state, self.letter, self.notation)
                return self._record("unique_endemic", "proved", "", steps)
        if seen := seen or self._sought("is_crowded", "crowded"):
            return self._refute("unique_endemic", seen)
        return self._open("unique_endemic", (_NO_EXAMPLE,))

    @cached_property
    def letter(self) -> str:
        return self.subject.namer.series("c", "a", "p", "C")

    def _without_replenishment(self, name: str) -> None:
        """Some class only ever loses while there is infection, so no endemic state exists."""
        subject, margins = self.subject, self._linear.margins()
        positive = subject.off_planes.with_positive(subject.states)
        losing = self.attempt(lambda: next((n for n in subject.states if positive.sign(subject.slopes[n])), None))
        above = counterexamples.climb(subject, subject.constants, lambda cloud: -cloud(margins[0]), subject.inputs, 0.3)
        values = self.attempt(lambda: next(above, None)) if losing and margins else None
        seen = values and self.solvers.look(counterexamples.rounded(values, 2))
        if seen and seen.R0 > 1 and not seen.stable:
            return self._refute(name, seen)
        self.gap = obstacle("closed")
        return self._open(name)

    def forward(self) -> None:
        if self._is_blocked("forward", "threshold"):
            return None
        if self._backward:
            return self._refute("forward", self._backward)
        manifold, self.gap = self.manifold, self._why_no_manifold
        proof = manifold and self.checked(manifold.forward, check_forward, self.certificate)
        implied = [name for name in ("extinction", "unique_endemic") if name in self._holding]
        if proof and not (implied and sum(len(step_text((x,))) for x in [proof.bend, *proof.right.values()]) > 600):
            return self._record("forward", "proved", "", arguments.forward(proof, self.notation))
        if implied and self._linear.levels.is_isolated:
            by = (
                "every infection dies out"
                if implied[0] == "extinction"
                else "the endemic polynomial has no positive root"
            )
            words = (
                f"As was shown above, {by} where ",
                make("le", self.notation.R0, ONE),
                ". So no endemic state lies there.",
            )
            return self._record("forward", "proved", "", [words])
        return self._open("forward")

    def endemic_stable(self) -> None:
        name = "endemic_stable"
        if self._is_blocked(name, "threshold"):
            return None
        if not self._linear.levels.is_isolated:
            return self._without_replenishment(name)
        seen = self.solvers.first("is_crowded") or self.solvers.first("is_unstable")
        candidates = (
            None
            if seen or self._lacks("nonnegative")
            else self.attempt(lambda: list(lyapunov.endemic_stable(self._linear)))
        )
        if candidates == []:
            self.gap = obstacle("weights")
        for candidate in candidates or ():
            if proof := self.checked(lambda: candidate, check_endemic_stable):  # noqa: B023
                spreads = self.attempt(lambda: self._spreads(proof.volterra))
                words = stability(proof, self.notation, exists="unique_endemic" in self._holding, spreads=bool(spreads))
                return self._record(name, "proved", "", arguments.endemic_stable(proof, self.notation), words=words)
        if seen := seen or self._sought("is_unstable", "unstable"):
            return self._refute(name, seen)
        return self._open(name, (_NO_EXAMPLE,))

    def _spreads(self, names: Iterable[str]) -> bool:
        """Whether any infection makes these classes positive at once."""
        subject, flow = self.subject, self.flow()
        touches = [touch for x in map(symbol, subject.states) if (touch := touching(subject, subject.domain, x, x))]
        return all(at.facts[symbol(name)] for at in flow.spreads(touches, flow.anywhere) for name in names)


_NO_EXAMPLE = "A search of the admissible values found no counterexample."
