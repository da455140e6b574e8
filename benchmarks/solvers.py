"""The peers. Each takes a system, output times and a tolerance, and gives a function from (run, parameter) to
(run, time, state). All compiling happens before the timing, and all use one core.
"""

import os
from functools import cache

import numpy as np
from scipy.integrate import odeint

os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1")


def _floor(system, tolerance):
    """An absolute tolerance that still resolves the seed."""
    return tolerance * system.start[system.start > 0].min()


def scipy_odeint(system, times, tolerance):
    def slopes(y, _, p):
        # Python's floats are several times as fast as NumPy's scalars.
        return system.array_slopes(y, p, np) if system.array_slopes else system.slopes(y.tolist(), p)

    grid = times if times[0] == 0 else np.append(0, times)
    options = {"rtol": tolerance, "atol": _floor(system, tolerance), "mxstep": 10**6}
    return lambda sets: [odeint(slopes, system.start, grid, (p,), **options)[-len(times) :] for p in sets.tolist()]


def heyoka_batch(system, times, tolerance, registers=1):
    """`registers` is the batch size in vector registers; wider batches spread the cost of each call from Python."""
    import heyoka

    width = heyoka.recommended_simd_size() * registers
    y = list(heyoka.make_vars(*(f"y{k}" for k in range(len(system.start)))))
    p = [heyoka.par[k] for k in range(len(system.parameters))]
    slopes = system.slopes(y, p, heyoka.sum) if system.array_slopes else system.slopes(y, p)
    start, grid = np.tile(system.start[:, None], width), np.tile(times[:, None], width)
    solver = heyoka.taylor_adaptive_batch(list(zip(y, slopes, strict=True)), start, tol=tolerance, fast_math=True)
    state, parameters = solver.state, solver.pars

    def solve(sets):
        blocks = sets.reshape(-1, width, len(p)).transpose(0, 2, 1)
        found = np.empty((len(blocks), len(times), len(y), width))
        for k, block in enumerate(blocks):
            solver.set_time(0.0)
            state[:], parameters[:] = start, block
            if len(times) == 1:
                solver.propagate_until(times[0])
                found[k, 0] = state
            else:
                found[k] = solver.propagate_grid(grid)[1]
        return found.transpose(0, 3, 1, 2)  # a view, so the runs stay in blocks

    return solve


def diffrax_vmap(system, times, tolerance, method="Tsit5"):
    solve = _diffrax_compiled(system, tuple(times), method)
    return lambda sets: solve(sets, tolerance).block_until_ready()


@cache
def _diffrax_compiled(system, grid, method):
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    xp, times = jax.numpy, np.array(grid)

    def slopes(_, y, p):
        return system.array_slopes(y, p, xp) if system.array_slopes else xp.stack(system.slopes(list(y), list(p)))

    def one(p, tolerance):
        return diffrax.diffeqsolve(
            diffrax.ODETerm(slopes), getattr(diffrax, method)(), 0.0, times[-1], None, xp.asarray(system.start), p,
            saveat=diffrax.SaveAt(t1=True) if len(times) == 1 else diffrax.SaveAt(ts=times),
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=_floor(system, tolerance)),
            adjoint=diffrax.ForwardMode(), max_steps=None, throw=False,
        ).ys  # fmt: skip

    return jax.jit(jax.vmap(one, in_axes=(0, None)))


def roadrunner_loop(system, times, tolerance):
    import roadrunner

    runner = roadrunner.RoadRunner(_as_sbml(system))
    runner.integrator.stiff = False
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tolerance, _floor(system, tolerance)
    runner.timeCourseSelections = [f"y{k}" for k in range(len(system.start))]
    positions = np.arange(len(system.parameters), dtype=np.int32)

    def one(p):
        runner.reset()
        runner.model.setGlobalParameterValues(positions, p)
        return np.asarray(runner.simulate(0, times[-1], max(len(times), 2)))[-len(times) :]

    return lambda sets: [one(p) for p in sets]


@cache
def _as_sbml(system):
    import libsbml
    import sympy

    y, p = sympy.symbols(f"y:{len(system.start)}"), sympy.symbols(f"p:{len(system.parameters)}")
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    space = model.createCompartment()
    space.setId("space"), space.setSize(1), space.setConstant(True)
    for name in p:
        parameter = model.createParameter()
        parameter.setId(str(name)), parameter.setValue(1), parameter.setConstant(True)
    for name, start, slope in zip(y, system.start, system.slopes(list(y), list(p)), strict=True):
        species, rule = model.createSpecies(), model.createRateRule()
        species.setId(str(name)), species.setCompartment("space"), species.setInitialAmount(float(start))
        species.setHasOnlySubstanceUnits(True), species.setBoundaryCondition(False), species.setConstant(False)
        rule.setVariable(str(name)), rule.setMath(libsbml.parseL3Formula(str(slope)))
    return libsbml.writeSBMLToString(document)
