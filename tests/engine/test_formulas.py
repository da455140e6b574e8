"""Formulas over many cases, in passes."""

import itertools

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import ONE, ZERO, build, symbol, total
from sirph.engine.formulas import BatchFormulas, FormulaKernel, Root
from sirph.theory.final_size.batched_relation import scalar_exposure

x, K, seeded = symbol("x"), symbol("K"), symbol("seeded")


def solved(formulas, batch, **fixed):
    kernel, outputs = FormulaKernel(formulas), np.zeros((len(formulas.outputs), len(next(iter(batch.values())))))
    return kernel.run(kernel.fixed(fixed), batch, list(outputs)), outputs


def exact_exposure(K, seeded):
    with mpmath.workdps(120):
        K, seeded = mpmath.mpf(K), mpmath.mpf(seeded)
        return float(K + seeded + mpmath.lambertw(-K * mpmath.exp(-K - seeded)).real) if seeded or K > 1 else 0.0


def test_the_exposure_keeps_its_digits_from_the_threshold_to_huge_epidemics():
    near = 10.0 ** np.arange(-14, 0, 2)
    sizes = [0, 1, *(1 - near), *(1 + near), *np.linspace(0.1, 9, 30), 20, 99.5, 700, 1e9]
    grid = np.array([(k, s) for k in sizes for s in (0, 1e-40, 1e-12, 1e-5, 1e-3, 0.03, 0.3, 2, 50)]).T.copy()
    root = scalar_exposure(K, seeded, ONE)
    met, [found] = solved(BatchFormulas((root.unknown,), (), root, ("K", "seeded")), {"K": grid[0], "seeded": grid[1]})
    assert met
    assert_allclose(found, [exact_exposure(*case) for case in grid.T], rtol=1e-14, atol=0)


@pytest.mark.parametrize("count", [1, 63, 64, 1000])
def test_a_case_depends_on_neither_its_tile_nor_its_neighbours(count):
    names, scale = tuple(f"p{k}" for k in range(9)), symbol("scale")
    p = list(map(symbol, names))
    level = build("exp", total(a * b for a, b in itertools.pairwise(p)) * scale) - build("log", p[0] / 9)
    outputs = (build("log", x) * p[3] - level, p[2], scale * 2, p[4] - p[5] * p[6], x)
    root = Root(x, ONE, 0.5 * (x + level / x))
    formulas = BatchFormulas(outputs, (build("gt", p[1] - 0.1, ZERO), build("lt", x, 3 * ONE)), root, names)
    batch = dict(zip(names, np.random.default_rng(0).uniform(0, 1, (9, count)), strict=True))
    met, found = solved(formulas, batch, scale=0.5)
    values = batch | {"scale": 0.5}
    first, *others = evaluate_all(outputs, values | {"x": found[-1]})
    is_good = (batch["p1"] > 0.1) & (found[-1] < 3)
    assert met == is_good.all()
    assert_allclose(found, np.broadcast_arrays(np.where(is_good, first, np.nan), *others), rtol=1e-13, atol=1e-15)
    assert_allclose(found[-1] ** 2, evaluate_all([level], values)[0], rtol=1e-6)
    assert_array_equal(solved(formulas, {name: batch[name][-1:] for name in names}, scale=0.5)[1], found[:, -1:])


def test_an_iteration_that_never_settles_is_marked():
    formulas = BatchFormulas((x,), (), Root(x, ONE, K * x), ("K",))
    met, [found] = solved(formulas, {"K": np.array([1.0, -1.0])})
    assert not met
    assert_array_equal(found, [1, np.nan])
