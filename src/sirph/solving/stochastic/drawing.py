"""Runs of a chain in chunks, here or on a cluster, with the options and refusals that both verbs share."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sirph.arrays import Array
from sirph.engine.stochastic.chain import MAX_COUNT, Fault, RunFailure
from sirph.engine.stochastic.sampler import Sampler
from sirph.engine.threads import core_count
from sirph.errors import Place, SirphError
from sirph.solving.chunks import Progress, check_means, in_chunks
from sirph.solving.options import checked_seed
from sirph.solving.stochastic.markov import MarkovModel

MAX_RUNS = 10**9
_USUAL_VALUES, _MOST_VALUES = 2**21, 2**24
_CLUSTER_CHUNKS = 256


@dataclass(frozen=True)
class Means:
    """Where the work is done, and who is told of it. None of this changes a result."""

    threads: int | None = None
    client: Any = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        check_means(self.threads, self.client)


def given_or_new_seed(seed: Any) -> int:
    return secrets.randbelow(10**9) if seed is None else checked_seed(seed)


def check_method(method: Any) -> None:
    if method is not None and not (isinstance(method, str) and method in ("exact", "leap")):
        raise SirphError(f"method is {method!r}", mend="Give exact or leap.")


def blocks(reading: MarkovModel, sampler: Sampler, runs: int, means: Means) -> Iterator[tuple[range, Array]]:
    """The runs in order, some at a time, over (column, run, time)."""
    size = _chunk_size(sampler, runs, means)
    starts = range(0, runs, size)
    chunks = (range(first, min(first + size, runs)) for first in starts)

    def here(chunk: range) -> Array:
        if (tell := means.progress) is None:
            return sampler.draw(chunk, means.threads)
        return sampler.draw(chunk, means.threads, lambda share: tell((chunk.start + share * len(chunk)) / runs))

    work = here if means.client is None else sampler.draw
    reversed_yet = False
    try:
        results = in_chunks(work, chunks, len(starts), client=means.client, progress=means.client and means.progress)
        for first, block in zip(starts, results, strict=True):
            if reading.reversible and not reversed_yet and (reversed_yet := bool(block[-1].any())):
                reading.warn_of_reversal()
            yield range(first, first + block.shape[1]), block[:-1] if reading.reversible else block
    except RunFailure as failure:
        raise _refusal(failure, reading, sampler) from None


def _chunk_size(sampler: Sampler, runs: int, means: Means) -> int:
    """Small enough to hold, and large enough to fill every lane."""
    per_run = sampler.column_count * len(sampler.times)
    if means.client is None:
        wanted = max(_USUAL_VALUES // per_run, 4 * sampler.width * (means.threads or core_count()))
    else:
        wanted = max(min(_USUAL_VALUES // per_run, runs // _CLUSTER_CHUNKS), 4 * sampler.width)
    return max(1, min(wanted, _MOST_VALUES // per_run))


def endless(place: Place) -> SirphError:
    return SirphError("the outbreak does not end: the infection lasts", place, "Count up to a time, with --until T.")


def _refusal(failure: RunFailure, reading: MarkovModel, sampler: Sampler) -> SirphError:
    place = Place(reading.system.name)
    if failure.fault == Fault.TOO_MANY_STEPS:
        return endless(place)
    name = sampler.chain.pools[failure.pool].symbol.name
    cause, mend = {
        Fault.NOT_FINITE: (
            "a rate or a value became infinite or undefined",
            "Look for a division by a compartment that can empty, or the root or log of a negative number.",
        ),
        Fault.TOO_LARGE: (
            f"a count passed {MAX_COUNT:.0e}",
            "Look for growth without bound, or ask for a shorter time.",
        ),
        Fault.TOO_MANY_SWITCHES: (
            "an event or a condition switches back and forth without end",
            "Give the switch a margin: on above one level, off below a lower one.",
        ),
        Fault.NEGATIVE: (f"an event makes {name} negative", f"Take no more than there is, as in min({name}, 10)."),
    }[failure.fault]
    when = "" if sampler.method == "generations" else f" at t = {failure.time:g}"
    return SirphError(f"a run stops{when}: {cause}", place, mend)
