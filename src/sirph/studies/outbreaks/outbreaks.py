"""How large an outbreak gets."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.expr import Expr, add_up, symbol
from sirph.engine.stochastic.chain import NEVER, MarkovChain
from sirph.engine.stochastic.sampler import Method, Sampler
from sirph.errors import Place, SirphError
from sirph.lazy import xarray
from sirph.model.model import Model
from sirph.solving.datasets import dataset
from sirph.solving.options import check_count, check_result_size
from sirph.solving.stochastic.counters import tied_transfers
from sirph.solving.stochastic.drawing import MAX_RUNS, Means, blocks, check_method, endless, given_or_new_seed
from sirph.solving.stochastic.effort import check_effort, outbreak_course
from sirph.solving.stochastic.initial_counts import InitialCounts, initial_counts
from sirph.solving.stochastic.markov import MarkovModel
from sirph.structure.recognition import recognise
from sirph.structure.roles import is_case
from sirph.structure.system import End, Transfer
from sirph.studies.outbreaks.ending import bar_to_generations, bearing_on_people, can_return, is_over, quiet_from
from sirph.studies.outbreaks.sizes import closed_form_size, minor_limit, spread_of

USUAL_RUNS = 10_000
_SURELY_LASTING = 1000
_PATIENT_STEPS = 1e7


@dataclass(frozen=True)
class Outbreaks:
    """`columns` are over the runs. `deterministic` is the number of infections by the equations, where they end."""

    model: str
    columns: dict[str, NDArray[np.int64]]
    seed: int
    method: Method
    minor_limit: int
    deterministic: float | None
    notes: tuple[str, ...]

    def account(self) -> dict[str, Any]:
        """The sizes in a few numbers, under their JSON keys."""
        infections = self.columns["infections"]
        major = infections[infections > self.minor_limit]
        spreads = {name: spread_of(sizes) for name, sizes in self.columns.items()}
        return {
            "infections": spreads["infections"],
            "minor_share": (len(infections) - len(major)) / len(infections),
            "minor_limit": self.minor_limit,
            "major": spread_of(major) if len(major) else None,
            "deterministic": self.deterministic,
            "groups": {name[:-1].partition("[")[2]: s for name, s in spreads.items() if name.startswith("infections[")},
            "final": {name.removeprefix("final_"): s for name, s in spreads.items() if name.startswith("final_")},
            "runs": len(infections),
            "seed": self.seed,
            "method": self.method,
            "notes": [*self.notes, *["No outbreak was major."] * (not len(major))],
        }


def outbreaks(
    model: Model,
    *,
    runs: int = USUAL_RUNS,
    seed: int | None = None,
    method: str | None = None,
    until: float | None = None,
    population: float | None = None,
    threads: int | None = None,
    client: Any = None,
) -> "xarray.Dataset":
    """Over run: `infections`, the seeds not counted; the same by group; `final_X` for each removed class; `minor`.

    Sizes are drawn exactly by generations where the model's form allows. Otherwise events are followed, and the
    attribute `notes` says so. An outbreak is minor if it has at most `minor_limit` infections.

    Args:
        model: A model from `load` or `parse`.
        runs: How many outbreaks.
        seed: Gives the same runs whatever `runs`, `threads` or `client`. The one used is the attribute `seed`.
        method: "exact" or "leap", to follow events as `sample` does.
        until: A time, or a date, at which to stop counting. Events are then followed.
        population: Turns a model in fractions into one of that many people.
        threads: How many threads to use. By default, one for each core.
        client: A dask.distributed.Client to run on.
    """
    found = draw_outbreaks(model, runs, seed, method, until, population, Means(threads, client))
    about: dict[str, Any] = {"seed": found.seed, "method": found.method, "minor_limit": found.minor_limit}
    about["notes"] = " ".join(found.notes)
    about |= {} if found.deterministic is None else {"deterministic": found.deterministic}
    columns = {**found.columns, "minor": found.columns["infections"] <= found.minor_limit}
    return dataset("outbreaks", found.model, ["run"], columns, {}, **about)


def draw_outbreaks(
    model: Model, runs: int, seed: Any, method: Any, until: Any, population: Any, means: Means
) -> Outbreaks:
    check_count("runs", 0 if runs is None else runs, MAX_RUNS)
    check_method(method)
    until = model.calendar.read(until, "until") if until is not None and isinstance(model, Model) else until
    if until is not None and not 0 < until < NEVER:
        raise SirphError(f"until is {until!r}", mend="Give a positive time.")
    seed, last = given_or_new_seed(seed), NEVER if until is None else float(until)
    initial = initial_counts(model, population, np.linspace(0, last, 512) if until else np.empty(0))
    structure = recognise(initial.scenario)
    initial = replace(initial, scenario=structure.scenario)
    quiet = _checked_quiet(initial, until)
    transfers = tied_transfers(initial.scenario, last)
    reading = MarkovModel(initial, bearing_on_people(initial.scenario, transfers), last)
    names, outputs = _outputs(reading, transfers)
    check_result_size(runs * len(names), "Ask for fewer runs.")
    bar = "" if method else "a time limit is given" if until else bar_to_generations(structure, reading)
    chosen: Method = method or ("exact" if bar else "generations")
    size, events = (
        (closed_form_size(initial), 0.0) if chosen == "generations" else _foreseen(initial, method, until, quiet)
    )
    most_steps = math.inf if until else _patience(initial, events)
    sampler = Sampler(
        _chain(reading, outputs, quiet), chosen, reading.inputs, np.array([last]), seed, most_steps, events
    )
    sizes = np.empty((len(names), runs), np.int64)
    for some, block in blocks(reading, sampler, runs, means):
        sizes[:, some.start : some.stop] = block[..., 0]
    notes = (*structure.notes, *_notes(chosen, bar, until))
    return Outbreaks(
        model.name, dict(zip(names, sizes, strict=True)), seed, chosen, minor_limit(initial, size), size, notes
    )


def _checked_quiet(initial: InitialCounts, until: float | None) -> float:
    scenario, place = initial.scenario, Place(initial.scenario.model.name)
    if not scenario.roles.susceptible:
        raise SirphError("the model has no infection, so it has no outbreaks", place, "sample draws its runs.")
    quiet = quiet_from(scenario)
    if quiet == math.inf and until is None:
        raise SirphError("infection can come back at any time", place, "Count up to a time, with --until T.")
    if not initial.headcount(scenario.roles.infected) and not can_return(scenario):
        mend = f"Give a seed, such as {scenario.roles.infected[0]}(0) = {1 / initial.scale:g}."
        raise SirphError("nobody is infected at the start", place, mend)
    return quiet


def _infections(reading: MarkovModel) -> Expr:
    return symbol("#infections", reading.system.shape)


def _outputs(reading: MarkovModel, transfers: list[Transfer]) -> tuple[list[str], list[Expr]]:
    """Of the counters, those that only count the events of flows."""
    system, roles, infections = reading.system, reading.scenario.roles, _infections(reading)
    own = {name for transfer in transfers for name in (transfer.leaves, transfer.enters)}
    kept = {name for transfer in reading.scenario.folded.transfers for name in (transfer.leaves, transfer.enters)}
    finals = [*roles.removed, *(name for name in roles.counters if name in kept or name not in own)]
    amounts = {"infections": infections} | {f"final_{name}": system.aliases[name] for name in finals}
    if not system.groups:
        return list(amounts), list(amounts.values())
    return [*amounts, *system.labels(amounts)], [*map(add_up, amounts.values()), *amounts.values()]


def _chain(reading: MarkovModel, outputs: list[Expr], quiet: float) -> MarkovChain:
    system, roles, infections = reading.system, reading.scenario.roles, _infections(reading)

    def tallied(transfer: Transfer, end: End) -> Expr | None:
        return infections if end is transfer.target and is_case(transfer, system, roles) else None

    catalysed = frozenset(system.states[name].symbol for name in system.states_of(roles.susceptible))
    return reading.chain(outputs, tallied, totals=[infections], finished=is_over(reading, quiet), catalysed=catalysed)


def _foreseen(
    initial: InitialCounts, method: str | None, until: float | None, quiet: float
) -> tuple[float | None, float]:
    """The deterministic size, and the single events of a run."""
    course = outbreak_course(initial, until, quiet)
    if course.lasting > _SURELY_LASTING and initial.scenario.roles.replenished:
        raise endless(Place(initial.scenario.model.name))
    events = 0.0 if method == "leap" else course.events
    check_effort(initial, events, insisted=method is not None)
    return course.infections, events


def _patience(initial: InitialCounts, events: float) -> float:
    """The steps after which a run is taken to have no end. With no single events, the population does not matter."""
    system = initial.scenario.system
    return _PATIENT_STEPS + (
        20 * max(events, initial.headcount(system.people) * len(system.transfers)) if events else 0
    )


def _notes(method: Method, bar: str, until: float | None) -> list[str]:
    notes = [f"Sizes are drawn event by event, not by generations: {bar}."] if bar else []
    notes += ["Sizes are drawn by leaps, so they are close but not exact."] * (method == "leap")
    return [*notes, f"Each run is counted up to t = {until:g}, or to its end if that is sooner."] if until else notes
