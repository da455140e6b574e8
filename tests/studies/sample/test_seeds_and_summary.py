import _thread
import threading

import numpy as np
import pytest
import xarray

import sirph
from sirph.engine.jit import lane_count
from sirph.engine.stochastic import sampler
from sirph.solving.stochastic import drawing, summary

TEXT = """S -> I : beta*S*I/N
    I -> R after gamma(mean=4, sd=3)
    beta = 0.5*(1 + 0.3*sin(t))
    when I > 30: S -> R : S/3
    S(0) = 3000
    I(0) = 2"""
TIMES = range(0, 60, 3)


@pytest.mark.parametrize("method", ["exact", "leap"])
def test_a_seed_gives_the_same_runs_however_they_are_drawn(method, client, monkeypatch):
    def drawn(runs=70, **options):
        return sirph.sample(sirph.parse(TEXT), TIMES, runs=runs, seed=7, method=method, **options)

    first = drawn(threads=1)
    assert len(np.unique(first["R"][:, -1])) > 20
    xarray.testing.assert_identical(drawn(threads=3), first)
    xarray.testing.assert_identical(drawn(client=client), first)
    xarray.testing.assert_equal(drawn(runs=1), first.isel(run=[0]))
    monkeypatch.setattr(sampler, "lane_count", lambda: 4 if lane_count() != 4 else 8)
    monkeypatch.setattr(drawing, "_USUAL_VALUES", 1)
    xarray.testing.assert_equal(drawn(runs=33), first.isel(run=slice(33)))


def test_exact_runs_do_not_depend_on_the_times_asked_for():
    fine, coarse = (sirph.sample(sirph.parse(TEXT), times, runs=20, seed=7) for times in (TIMES, [9, 30]))
    xarray.testing.assert_equal(fine.sel(t=[9, 30]), coarse)


def test_outbreaks_repeat_and_tell_their_seed(client):
    model = sirph.parse("S -> I : 0.5*S*I/N\nI -> R : I/4\nS(0) = 1e5\nI(0) = 2")
    first = sirph.outbreaks(model, runs=40, threads=1)
    seed = first.attrs["seed"]
    xarray.testing.assert_identical(sirph.outbreaks(model, runs=40, seed=seed, client=client), first)
    xarray.testing.assert_identical(sirph.outbreaks(model, runs=99, seed=seed, threads=3).isel(run=slice(40)), first)
    assert not sirph.outbreaks(model, runs=40, seed=seed + 1).equals(first)


def test_a_summary_is_that_of_the_runs():
    model = sirph.parse(TEXT)
    runs, short = (sirph.sample(model, TIMES, runs=99, seed=7, summary=brief) for brief in (False, True))
    np.testing.assert_allclose(short["I_mean"], runs["I"].mean("run"))
    np.testing.assert_allclose(short["I_sd"], runs["I"].std("run", ddof=1))
    np.testing.assert_array_equal(short["R_q95"], np.quantile(runs["R"], 0.95, axis=0, method="inverted_cdf"))


def test_a_summary_of_more_than_memory_holds(monkeypatch):
    monkeypatch.setattr(summary, "_HELD_VALUES", 4 * 500)
    random, count = np.random.default_rng(1), 50_000
    two_kinds = np.where(random.random(count) < 0.4, random.geometric(0.4, count), random.poisson(1e9, count))
    cells = np.array([random.poisson(3, count), np.full(count, 7), two_kinds, random.lognormal(0, 3, count)])
    results = []
    for size in (count, 777):
        growing = summary.Summary(4, count)
        for first in range(0, count, size):
            growing.add(cells[:, first : first + size, None])
        results.append(growing.result())
    np.testing.assert_equal(*results)
    np.testing.assert_allclose(results[0]["mean"], cells.mean(axis=1))
    np.testing.assert_allclose(results[0]["sd"], cells.std(axis=1, ddof=1))
    for name, level in summary.LEVELS.items():
        found = results[0][name]
        np.testing.assert_array_equal(found[:2], np.quantile(cells[:2], level, axis=1, method="inverted_cdf"))
        assert ((cells < found[:, None]).mean(axis=1) < level + 5e-4).all()
        assert ((cells <= found[:, None]).mean(axis=1) > level - 5e-4).all()


def test_ctrl_c_stops_a_long_run_and_its_threads():
    model, before = sirph.parse("A -> B : A\nB -> A : B\nA(0) = 9e5"), threading.active_count()
    sirph.sample(model, [0.001], runs=2)
    timer = threading.Timer(0.1, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        sirph.sample(model, [1000], runs=10_000, threads=2)
    timer.join()
    assert threading.active_count() <= before
