"""Compile a chain for a method, and draw runs of it."""

import math
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.graphs import Graph
from sirph.arrays import Array
from sirph.engine.code import module
from sirph.engine.jit import Library, aligned_zeros, lane_count
from sirph.engine.problem import Inputs
from sirph.engine.stochastic.batches import batch_functions
from sirph.engine.stochastic.chain import Fault, MarkovChain, RunFailure
from sirph.engine.stochastic.draws import draw_functions
from sirph.engine.stochastic.frame import Head, Memory, RunFrame
from sirph.engine.stochastic.generations import generation_work
from sirph.engine.stochastic.gillespie import exact_functions, exact_work
from sirph.engine.stochastic.leap_size import forecast_functions
from sirph.engine.stochastic.runs import run_functions
from sirph.engine.stochastic.streams import keys
from sirph.engine.stochastic.tables import JumpTables, size
from sirph.engine.stochastic.tau_leaping import leap_functions
from sirph.engine.threads import abandoned, core_count, run_chunks

Method = Literal["exact", "leap", "generations"]

_CALL_SECONDS = 0.02
_FIRST_BUDGET = 256
_MOST_GROWTH = 16
_STEPS_WORTH_LOOKING_AHEAD = 10_000
_compiling = threading.Lock()


class _Kernel:
    def __init__(self, chain: MarkovChain, method: Method, lanes: int) -> None:
        self.memory = memory = Memory(JumpTables(chain), lanes)
        functions = draw_functions(memory) + run_functions(memory)
        if method == "exact":
            functions += [*exact_functions(memory), exact_work(memory)]
        elif method == "leap":
            functions += exact_functions(memory) + batch_functions(memory)
            functions += forecast_functions(memory) + leap_functions(memory)
        else:
            functions += [*batch_functions(memory), generation_work(memory)]
        library = Library("\n".join([*memory.constants.values(), module(_called(functions))]))
        self.begin, self.work = library.function("begin", "ptr", "ptr"), library.function("work", "ptr", "ptr", "i64")


def _called(functions: list[RunFrame]) -> list[RunFrame]:
    """Those that the entry points can reach. Compiling the others would only take time."""
    calls = Graph((code.name, name) for code in functions for name in re.findall(r"@(\w+)\(", "\n".join(code.lines)))
    reached = calls.downstream(["begin", "work"])
    return [code for code in functions if code.name in reached]


_kernel = lru_cache(maxsize=32)(_Kernel)


@dataclass(frozen=True, eq=False)
class Sampler:
    """Run k is the same whichever other runs are drawn, and wherever.

    A run fails after `most_steps`. `usual_steps`, if known, measures its progress. `lanes` defaults to the processor's.
    """

    chain: MarkovChain
    method: Method
    inputs: Inputs
    times: Array
    seed: int
    most_steps: float = math.inf
    usual_steps: float = 0.0
    lanes: int | None = None

    @property
    def width(self) -> int:
        """How many runs one thread takes on at once."""
        return (self.lanes or lane_count()) if self.method == "exact" else 1

    @property
    def column_count(self) -> int:
        return sum(map(size, self.chain.outputs))

    def draw(self, runs: range, threads: int | None = 1, progress: Callable[[float], None] | None = None) -> Array:
        """The outputs' entries, over (column, run, time). Raises `RunFailure`. `progress` is told the share done."""
        is_long_and_alone = len(runs) == 1 and self.usual_steps >= _STEPS_WORTH_LOOKING_AHEAD
        with _compiling:
            kernel = _kernel(self.chain, self.method, 1 if is_long_and_alone else self.width)
        out = np.empty((self.column_count, len(runs), len(self.times)))
        common, done, telling = self._job(kernel.memory.plan, out), {}, threading.Lock()

        def work(start: int, stop: int) -> None:
            job = common.copy()
            job[Head.FIRST_RUN], job[Head.RUN_COUNT] = runs[start], stop - start
            job.view(np.uint64)[Head.OUT] = out[:, start:].ctypes.data

            def tell(count: float) -> None:
                with telling:
                    done[start] = count
                    if progress:
                        progress(sum(done.values()) / len(runs))

            self._carry_out(kernel, job, tell if progress else None)

        run_chunks(work, len(runs), max(self.width, -(-len(runs) // (threads or core_count()))), threads)
        return out

    def _job(self, plan: JumpTables, out: Array) -> Array:
        nodes = [*plan.shared, *plan.moved]
        values = zip(nodes, evaluate_all(nodes, self.inputs), strict=True)
        job = np.concatenate([np.zeros(Head.SHARED), *(np.full(node.shape, v).ravel() for node, v in values)])
        job[[Head.TIME_COUNT, Head.COLUMN_STEP, Head.MOST_STEPS]] = len(self.times), out[0].size, self.most_steps
        job.view(np.uint64)[Head.TIMES] = self.times.ctypes.data
        job.view(np.uint64)[Head.KEYS : Head.SHARED] = keys(self.seed)
        return job

    def _carry_out(self, kernel: _Kernel, job: Array, tell: Callable[[float], None] | None) -> None:
        """In short calls, between which Ctrl-C is heard."""
        memory, budget = kernel.memory, _FIRST_BUDGET
        lanes = aligned_zeros(memory.size, memory.lanes)
        for lane in range(memory.lanes):
            kernel.begin(lanes[:, lane:].ctypes.data, job.ctypes.data)
        measure, end = ("steps", self.usual_steps) if self.usual_steps >= 1 else ("t", max(self.times[-1], 1e-300))
        while (busy := lanes[memory.place("run")] >= 0).any() and not job[Head.FAULT] and not abandoned():
            if tell:
                ahead = 1 - lanes[memory.place(measure), busy] / end
                tell(job[Head.BEGUN] - ahead.clip(0.01, 1).sum())
            started = time.perf_counter()
            kernel.work(lanes.ctypes.data, job.ctypes.data, budget)
            budget = max(1, int(budget * min(_MOST_GROWTH, _CALL_SECONDS / (time.perf_counter() - started + 1e-9))))
        if job[Head.FAULT]:
            raise RunFailure(Fault(int(job[Head.FAULT])), float(job[Head.FAULT_TIME]), int(job[Head.FAULT_POOL]))
        if tell:
            tell(job[Head.RUN_COUNT])
