"""How time and memory grow when one dimension of a model grows tenfold: python benchmarks/growth.py [WORD …]

Each task reads a model that no earlier one resembles, so that nothing is cached, and then solves it on one core.
Memory is the peak of what Python and NumPy hold.
"""

import gc
import itertools
import sys
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
import systems
from measure import Row, amount, table

import sirph

MOST_GROWTH = 14
DAYS = range(101)
FRESH = itertools.count()


def parsed(*lines):
    return sirph.parse("\n".join(lines).replace("RECOVERY", repr(0.1 + 1e-6 * next(FRESH))))


def sir(*lines, beta="0.3"):
    return parsed(f"S -> I : ({beta})*S*I/N", "I -> R : RECOVERY*I", "S(0) = 1e6", "I(0) = 10", *lines)


def simulate(model, times=DAYS, **options):
    return sirph.simulate(model, times, threads=1, **options)


def force(count):
    return f"force = 0.3*({' + '.join(f'I{k}' for k in range(count))})/N\nI0(0) = 10"


def classes_in_a_row(count):
    flows = (f"I{k} -> {f'I{k + 1}' if k + 1 < count else 'R'} : {1 + k / count}*RECOVERY*I{k}" for k in range(count))
    simulate(parsed(force(count), "S(0) = 1e6", "S -> I0 : force*S", *flows))


def classes_in_pairs(count):
    pairs = range(count // 2)
    flows = (f"S{k} -> I{k} : force*S{k}\nI{k} -> R : {1 + k / count}*RECOVERY*I{k}\nS{k}(0) = 1e3" for k in pairs)
    simulate(parsed(force(len(pairs)), *flows))


def stiff_classes(count):
    flows = (f"S -> E{k} : force*S/{count}\nE{k} -> I{k} : 1e4*E{k}\nI{k} -> R : RECOVERY*I{k}" for k in range(count))
    simulate(parsed(force(count), "S(0) = 1e6", *flows))


def levels(count):
    rates = (f"{0.3 + 0.1 * np.sin(k):.4f} until {100 * (k + 1) / count} then " for k in range(count))
    simulate(sir(beta="".join(rates) + "0.3"))


def events(count):
    moves = (f"at {100 * (k + 1) / count}: S -> R : {0.1 / count}*S" for k in range(count))
    simulate(sir("beta = 0.3", *moves, beta="beta"), parameters={"beta": np.linspace(0.2, 0.4, 128)})


def phases(count):
    simulate(parsed("S -> I : 3*RECOVERY*S*I/N", f"I -> R after erlang(mean=10, shape={count})\nS(0) = 1e6\nI(0) = 10"))


def groups(count):
    flows = f"E -> I : E/4\nI -> R : {0.2 + 1e-6 * next(FRESH)}*I\nq = 0.04"
    simulate(systems.with_ages(flows, *systems.made_up_ages(count)))


def outputs(count):
    simulate(sir(), outputs=[f"I/({k + 1} + R)" for k in range(count)])


def output_times(count):
    simulate(sir(), np.linspace(0, 100, count))


def runs(count):
    return simulate(sir("beta = 0.3", beta="beta"), parameters={"beta": np.linspace(0.2, 0.4, count)})


def estimates(count):
    names = [f"b{k}" for k in range(count)]
    rate = "".join(f"{name} until {100 * (k + 1) / count} then " for k, name in enumerate(names)) + names[-1]
    model = sir(*(f"{name} = 0.17" for name in names), beta=rate).set({"I(0)": 1000})
    means = simulate(model, outputs=["new(I)"])["new(I)"].to_numpy()[1:]
    data = pd.DataFrame({"t": DAYS[1:], "cases": np.random.default_rng(0).poisson(means)})
    sirph.fit(model, data, observe={"cases": "new(I)"}, estimate=names)


DIMENSIONS = {
    "classes in one force of infection": (classes_in_a_row, 200),
    "classes, half of them susceptible to it": (classes_in_pairs, 200),
    "pairs of stiff classes": (stiff_classes, 50),
    "levels of a schedule": (levels, 100),
    "events, in 128 runs": (events, 100),
    "phases of a dwell time": (phases, 20),
    "groups, with 100 times the contacts": (groups, 50),
    "outputs": (outputs, 100),
    "output times": (output_times, 100_000),
    "runs": (runs, 10_000),
    "estimates of a fit": (estimates, 2),
}


def seconds(work):
    gc.freeze()  # or the collector would also go through what earlier tasks left in the caches
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def tenfold(name, work, small):
    """The ratio is 1 where ten times the size costs `MOST_GROWTH` times as much."""
    work(max(small // 4, 2) if work is not groups else small)
    for what, cost, unit in (("Time", seconds, "s"), ("Memory", peak_bytes, "B")):
        few, many = (cost(partial(work, size)) for size in (small, 10 * small))
        note = f"{many / few:.1f} times the {amount(few, unit)} for {small:,}"
        aim = None if work is groups else 1
        yield Row(f"{what} for {10 * small:,} {name}", f"{MOST_GROWTH} times", many, MOST_GROWTH * few, aim, unit, note)


def batch_memory(count=100_000):
    result = 3 * 8 * count * len(DAYS)
    return Row(f"Memory for {count:,} runs", "its result alone", peak_bytes(partial(runs, count)), result, 0.9, "B")


def run(words=()) -> list[Row]:
    warnings.simplefilter("ignore", sirph.SirphWarning)
    chosen = [name for name in DIMENSIONS if not words or any(word in name for word in words)]
    return [*(row for name in chosen for row in tenfold(name, *DIMENSIONS[name])), batch_memory()]


if __name__ == "__main__":
    print(table(run(sys.argv[1:])))
