"""Random models over crossed axes against the same models spelt out, cell by cell, with no groups."""

import re
from itertools import product

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import sirph

pytestmark = pytest.mark.filterwarnings("ignore::sirph.SirphWarning")


class Twins:
    """`crossed` is written with axes, and `spelt` with a compartment per cell and phase, such as `I1_a0_b2`."""

    def __init__(self, seed, sizes):
        self.random, self.sizes = np.random.default_rng(seed), sizes
        self.axes, self.cells = "abc"[: len(sizes)], list(product(*map(range, sizes)))
        self.crossed = [
            f"groups {x}: {', '.join(f'{x}{k}' for k in range(n))}" for x, n in zip(self.axes, sizes, strict=True)
        ]
        self.phases = int(self.random.integers(1, 3))
        self.ill = [f"I{k}" for k in range(self.phases)]
        self.spelt = [f"infected: {', '.join(self.name(x, c) for x in self.ill for c in self.cells)}"]
        self.infection()
        self.recovery()
        self.movement()
        self.slices()
        people = self.value("people", 500, 2000)
        self.crossed += ["S(0) = people", f"I[{self.label(self.cells[-1])}](0) = 5"]
        self.spelt += [f"{self.name('S', c)}(0) = {people[c]}" for c in self.cells]
        self.spelt += [f"{self.name('I0', self.cells[-1])}(0) = 5"]

    def label(self, cell, sign=","):
        return sign.join(f"{x}{k}" for x, k in zip(self.axes, cell, strict=True))

    def name(self, stem, cell):
        return f"{stem}_{self.label(cell, '_')}"

    def total(self, stems, cells):
        return f"({' + '.join(self.name(stem, cell) for stem in stems for cell in cells)})"

    def line(self, cell, axis):
        return [(*cell[:axis], k, *cell[axis + 1 :]) for k in range(self.sizes[axis])]

    def axis(self):
        return int(self.random.integers(len(self.sizes)))

    def value(self, name, low, high):
        """Over some of the axes, in any order."""
        own = self.random.permutation(len(self.sizes))[: self.random.integers(1, len(self.sizes) + 1)]
        values = self.random.uniform(low, high, [self.sizes[k] for k in own]).round(3)
        self.crossed.append(f"{name}[{', '.join(self.axes[k] for k in own)}] = {values.tolist()}")
        return {cell: values[tuple(cell[k] for k in own)] for cell in self.cells}

    def matrix(self, name, axis, high, filled=1.0):
        shape = (self.sizes[axis],) * 2
        values = (self.random.uniform(0.1 * high, high, shape) * (self.random.random(shape) < filled)).round(4)
        self.crossed.append(f"{name}[{self.axes[axis]}, {self.axes[axis]}] = {values.tolist()}")
        return values

    def infection(self):
        axis, other, turned = self.axis(), self.axis(), self.random.random() < 0.3
        q, contacts = self.value("q", 0.2, 0.5), self.matrix("C", axis, 2 / self.sizes[axis])
        mixed = "(I / N) @ C" if turned else "C @ (I / N)"
        self.crossed.append(f"S -> I : S * (q * ({mixed}) + 0.1 * sum(I, {(x := self.axes[other])}) / sum(N, {x}))")
        everyone = ["S", *self.ill, "R"]
        for cell in self.cells:
            row, near = (contacts.T if turned else contacts)[cell[axis]], self.line(cell, other)
            met = zip(row, self.line(cell, axis), strict=True)
            force = " + ".join(f"{c} * {self.total(self.ill, [x])} / {self.total(everyone, [x])}" for c, x in met)
            force = f"{q[cell]} * ({force}) + 0.1 * {self.total(self.ill, near)} / {self.total(everyone, near)}"
            self.spelt.append(f"{self.name('S', cell)} -> {self.name('I0', cell)} : {self.name('S', cell)} * ({force})")

    def recovery(self):
        mean = self.value("days", 3, 6)
        self.crossed.append("I -> R after erlang(mean=days, k=2)" if self.phases == 2 else "I -> R : I / days")
        for cell, (first, then) in product(self.cells, zip(self.ill, [*self.ill[1:], "R"], strict=True)):
            stay = f"exponential(mean={mean[cell] / self.phases})"
            self.spelt.append(f"{self.name(first, cell)} -> {self.name(then, cell)} after {stay}")

    def flow(self, source, origin, target, goal, rate):
        if rate:
            self.spelt.append(
                f"{self.name(source, origin)} -> {self.name(target, goal)} : {rate} * {self.name(source, origin)}"
            )

    def movement(self):
        axis, is_everyone = self.axis(), self.random.random() < 0.7
        head = "move" if is_everyone else "move I, R"
        if self.random.random() < 0.3:
            widths = self.random.integers(20, 60, self.sizes[axis] - 1)
            self.crossed.append(f"{head}: ageing({[*widths.tolist(), 1]}, {self.axes[axis]})")
            rates = np.diag(1 / widths, 1)
        else:
            rates = self.matrix("M", axis, 0.05, 0.6)
            self.crossed.append(f"{head}: M")
        for stem, cell in product(["S"] * is_everyone + [*self.ill, "R"], self.cells):
            for goal in self.line(cell, axis):
                self.flow(stem, cell, stem, goal, rates[cell[axis], goal[axis]] * (goal != cell))

    def slices(self):
        axis = self.axis()
        x = self.axes[axis]
        self.crossed.append(f"I[{x}0] -> I[{x}1] : 0.02 * I[{x}0]")
        self.crossed.append(f"at 20: S[{x}1] -> R[{x}0] : 0.25 * S[{x}1]")
        for cell in (cell for cell in self.cells if cell[axis] == 0):
            other = self.line(cell, axis)[1]
            for stem in self.ill:
                self.flow(stem, cell, stem, other, 0.02)
            self.spelt.append(f"at 20: {(S := self.name('S', other))} -> {self.name('R', cell)} : 0.25 * {S}")

    def models(self):
        return sirph.parse("\n".join(self.crossed)), sirph.parse("\n".join(self.spelt))


def assert_same_runs(twins, crossed, spelt):
    times = [0, 10, 30, 60]
    ours, theirs = sirph.simulate(crossed, times, outputs=["sum(I, a)"]), sirph.simulate(spelt, times)
    for cell, (name, stems) in product(twins.cells, {"S": ["S"], "I": twins.ill, "R": ["R"]}.items()):
        wanted = sum(theirs[twins.name(stem, cell)].values for stem in stems)
        np.testing.assert_allclose(ours[f"{name}[{twins.label(cell)}]"], wanted, rtol=1e-6, atol=1e-9)
    wanted = sum(theirs[twins.name(stem, cell)].values for stem in twins.ill for cell in twins.line(twins.cells[-1], 0))
    rest = twins.label(twins.cells[-1]).partition(",")[2]
    np.testing.assert_allclose(ours[f"(sum(I, a))[{rest}]" if rest else "sum(I, a)"], wanted, rtol=1e-6, atol=1e-9)


@settings(max_examples=12, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.sampled_from([(3,), (2, 2), (2, 3), (3, 2), (2, 2, 2), (3, 5), (2, 3, 3)]))
def test_a_crossed_model_runs_as_its_twin(seed, sizes):
    twins = Twins(seed, sizes)
    crossed, spelt = twins.models()
    assert_same_runs(twins, crossed, spelt)
    assert str(sirph.parse(str(crossed))) == str(crossed)


@settings(max_examples=6, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.sampled_from([(3,), (2, 2), (2, 3)]))
def test_a_crossed_model_has_the_laws_of_its_twin(seed, sizes):
    twins = Twins(seed, sizes)
    for lines in (twins.crossed, twins.spelt):
        lines[:] = [line for line in lines if not re.match("at ", line)]
    ours, theirs = map(sirph.analyze, twins.models())
    assert ours.R_initial == pytest.approx(theirs.R_initial, rel=1e-9)
    assert ours.infections == pytest.approx(theirs.infections, rel=1e-5)
    assert ours.prevalence_peak.value == pytest.approx(theirs.prevalence_peak.value, rel=1e-6)
    # The spelt-out model cannot know the group that its first five cases came from.
    assert ours.R0.value == pytest.approx(theirs.R0.value, rel=1e-2)
