"""Sweeps of the matrix form: the closed forms, from the start or from the state after the last change."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, build, number, symbol, total
from sirph.algebra.unroll import scalars
from sirph.arrays import Array
from sirph.engine.formulas import BatchFormulas, FormulaKernel, Root, compiled, expm1
from sirph.engine.matrix_roots import MatrixRoots
from sirph.engine.problem import Batch
from sirph.solving.batch.columns import Columns
from sirph.solving.batch.family import Family
from sirph.solving.batch.rows import DOUBTFUL, Codes
from sirph.solving.course import Runner
from sirph.solving.per_run import last_changes, taken
from sirph.solving.seeding import INFECTIONS, counted
from sirph.structure.flat import LATE, matrices, returned_starts, table
from sirph.structure.matrices import arino_matrices
from sirph.structure.requirements import find_requirements
from sirph.structure.validity import invalid_runs
from sirph.theory.final_size.batched_matrices import matrix_form
from sirph.theory.final_size.batched_relation import exposures, matrix_exposures, peaks, scalar_exposure, scalar_peak
from sirph.theory.reproduction.batched_next_generation import is_admissible, radii

_MOST_FUSED = 24
"""With more classes, a kernel takes seconds to compile."""


class Closed:
    """`state` is where the closed forms take over. `finals` lacks the counters that have no closed form."""

    def __init__(self, family: Family, tolerance: float | None = None) -> None:
        self.family, self._tolerance, self.is_steady = family, tolerance, family.case.is_steady
        flat, roles, self._columns = family.flat, family.roles, Columns(family)
        outputs = tuple(arino_matrices(family.case.scenario, 0.0 if self.is_steady else LATE).r.tolist())
        self.first = matrix_form(flat, roles, outputs, 0.0)
        self.form = self.first if self.is_steady else matrix_form(flat, roles, outputs, LATE)
        self.state = flat.starts if self.is_steady else flat.states
        self.everyone = returned_starts(flat, roles)
        self.signs = list(dict.fromkeys([*self.first.signs, *self.form.signs]))
        self.margins = list(dict.fromkeys([*self.first.factors.margins, *self.form.factors.margins]))
        self.s = [self.state[k] for k in self.form.s]
        self.K = [
            {k: s * entry for k, entry in row.items()} for s, row in zip(self.s, self.form.offspring, strict=True)
        ]
        self.seeded = self.form.seeded(self.state)
        infected = total(self.state[k] for k in flat.layout.of(roles.infected))
        self.vanishing = ZERO if family.case.is_seeded_later else build("eq", infected, ZERO)
        self._x, self.lost = ([symbol(f"{name}#{k}") for k in range(len(self.s))] for name in ("exposure", "lost"))
        self.finals = self._finals(self._x, self.lost)
        self.is_fused = len(self.s) == 1 or (len(self.s) <= _MOST_FUSED and self.is_steady and not family.has_Y)

    def prepare(self) -> None:
        """Compile now, rather than once in each thread."""
        if self.is_fused:
            _ = self._kernel

    def _finals(self, x: list[Expr], lost: list[Expr]) -> dict[str, Expr]:
        """The columns that follow from each class's exposure, and from the share of it that is then lost."""
        form = self.form
        contacted = [s * share for s, share in zip(self.s, lost, strict=True)]
        ends = dict.fromkeys(form.i, ZERO) | dict(zip(form.r, form.outputs(self.state, contacted), strict=True))
        ends |= {k: s * build("exp", -own) for k, s, own in zip(form.s, self.s, x, strict=True)}
        infections = total(a * b for a, b in zip(contacted, form.counted, strict=True))
        found = {"infections": infections + (ZERO if self.is_steady else INFECTIONS)}
        for name, positions in self._columns.finals.items():
            if ends.keys() >= {*positions.tolist()}:
                found[name] = total(ends[k] for k in positions)
        return found

    def fill(self, batch: Batch, columns: Mapping[str, Array]) -> Codes | None:
        """Columns that are 0 whatever the values are left as they are."""
        count, status = len(columns["R0"]), None
        if not self.is_steady:
            batch, status = self._elapsed(batch)
        if not self.is_fused:
            self._fill_classes(batch, columns, count)
        else:
            kernel, fixed, names = self._kernel
            if kernel.run(fixed, batch, [columns[name] for name in names]) and status is None:
                return None
            if len(self.s) > 1:
                self._fill_the_rest(batch, columns)
        doubts = np.isnan(columns["R0"]) * np.int8(DOUBTFUL)
        return doubts if status is None else np.where(status, status, doubts)

    @cached_property
    def _kernel(self) -> tuple[FormulaKernel, Array, list[str]]:
        root: Root | MatrixRoots
        if len(self.s) == 1:
            K, [seeded] = self.K[0].get(0, ZERO), self.seeded
            root = scalar_exposure(K, seeded, self.vanishing)
            R0, reached = self.everyone[self.form.s[0]] * self.first.offspring[0].get(0, ZERO), []
        else:
            rows = zip(self.form.s, self.first.offspring, strict=True)
            basic = [{k: self.everyone[position] * entry for k, entry in row.items()} for position, row in rows]
            root = matrix_exposures(self.K, self.seeded, basic)
            R0 = root.radius
            reached = [build("or", build("gt", x, ZERO), self.vanishing) for x in self.seeded]
        finals = self._finals(list(root.unknowns), [build("abs", expm1(-x)) for x in root.unknowns])
        outputs = {"R0": R0} | {name: value for name, value in finals.items() if value is not ZERO}
        needs = _needs(self.family) if self.is_steady else {}
        finite = [*needs.get("finite", []), *needs.get("not negative", []), *self.margins, *outputs.values()]
        conditions = [
            *reached,
            build("lt", build("abs", total(dict.fromkeys(finite))), number(np.inf)),
            *(build("ge", value, ZERO) for value in self.signs if value not in self.margins),
            *(build("gt", value, ZERO) for value in self.margins),
            *(build("ge", value, number(-1e-15)) for value in needs.get("not negative", []) if value not in self.signs),
            *(build("le", build("abs", value - 1), number(1e-9)) for value in needs.get("one", [])),
        ]
        if self.is_steady and isinstance(root, Root):
            outputs["Y_peak"] = scalar_peak(K, seeded, self.form.worth(self.everyone), root.unknown)
        varying = [*self.family.names, *(() if self.is_steady else (x.name for x in [*self.state, INFECTIONS]))]
        tests = tuple(condition for condition in dict.fromkeys(conditions) if condition is not ONE)
        kernel = compiled(BatchFormulas(tuple(outputs.values()), tests, root, tuple(varying)))
        return kernel, kernel.fixed(self.family.fixed), list(outputs)

    def _fill_the_rest(self, batch: Batch, columns: Mapping[str, Array]) -> None:
        """The sets that the kernel left, as where the seeds do not reach every class."""
        left = np.flatnonzero(np.isnan(columns["R0"]))
        left = left[invalid_runs(self.family.counts, taken(batch, left))[0] == 0]
        found = {name: np.empty(len(left)) for name in ("R0", *self.finals)}
        if len(left):
            self._fill_classes(taken(batch, left), found, len(left))
        for name, column in found.items():
            columns[name][left] = column

    def _fill_classes(self, batch: Batch, columns: Mapping[str, Array], count: int) -> None:
        values, size = {**self.family.fixed, **batch}, len(self.s)
        offspring = matrices(self.form.offspring, size, values, count)
        K, seeded = table(self.s, values, count)[:, :, None] * offspring, table(self.seeded, values, count)
        x = exposures(K, seeded, table([self.vanishing], values, count)[:, 0] != 0)
        unknowns, finals = [*self._x, *self.lost], self.finals
        known = {unknown.name: value for unknown, value in zip(unknowns, [*x.T, *abs(np.expm1(-x.T))], strict=True)}
        found = table(list(finals.values()), values | known, count)
        for name, column in zip(finals, found.T, strict=True):
            columns[name][:] = column
        everyone = table([self.everyone[k] for k in self.form.s], values, count)
        R0 = radii(
            everyone[:, :, None]
            * (offspring if self.is_steady else matrices(self.first.offspring, size, values, count))
        )
        is_sound = is_admissible(self.signs, self.margins, values, count) & np.isfinite(found).all(axis=1)
        columns["R0"][:] = np.where(is_sound, R0, np.nan)
        if self.is_steady and self.family.has_Y:
            worth = table([self.form.worth(self.everyone)], values, count)[:, 0]
            columns["Y_peak"][:] = peaks(K, seeded, table(self.form.forces, values, count), worth, x.sum(axis=1) > 0)

    def Y_weights(self, batch: Batch, count: int) -> dict[int, Array]:
        """By position, with the rates of time 0. NaN where nobody transmits."""
        found = table(self._weights, {**self.family.fixed, **batch}, count)
        return dict(zip(self.first.i, np.where(found[:, :1] > 0, found[:, 1:] / found[:, :1], np.nan).T, strict=True))

    @cached_property
    def _weights(self) -> list[Expr]:
        alone = [[ONE if k == position else ZERO for k in range(len(self.state))] for position in self.first.i]
        return [self.first.worth(self.everyone), *(total(self.first.seeded(state)) for state in alone)]

    def _elapsed(self, batch: Batch) -> tuple[dict[str, Any], Codes]:
        """The batch with the state, and the infections so far, at some time after each set's last change."""
        last = last_changes(self.family.scenario, batch)
        runner = Runner(self.family.case, counted(self.family.system, self.family.roles), (), {}, self._tolerance)
        run = runner.run(batch, 2 * last.max() + 1, last, over=np.inf)
        ends = [*np.ascontiguousarray(run.states.T), np.ascontiguousarray(run.infections)]
        return {**batch, **{x.name: end for x, end in zip([*self.state, INFECTIONS], ends, strict=True)}}, run.status


def _needs(family: Family) -> dict[str, list[Expr]]:
    """The values that `validity.invalid_runs` would check, by their test."""
    folded, known = family.counts.folded, family.counts.inputs.keys()
    needs, found = find_requirements(family.counts.model, folded), dict[str, list[Expr]]()
    for need, value in zip(needs, folded.inline([need.value for need in needs]), strict=True):
        if value.names <= known and not value.names.isdisjoint(family.names):
            found.setdefault(need.test, []).extend(scalars([value]))
    return found
