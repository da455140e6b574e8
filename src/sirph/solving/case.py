"""One model under analysis: what several laws need, each worked out once, and the notes that they leave."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sirph.algebra.vanishing import vanishes
from sirph.arrays import Array
from sirph.model.model import Model
from sirph.solving.witness import witness
from sirph.structure.fractions import approximate, varies_in_proportion
from sirph.structure.layout import Layout, is_vast
from sirph.structure.matrices import Arino, arino_matrices
from sirph.structure.network import Network
from sirph.structure.recognition import Structure, recognise
from sirph.structure.scenario import Scenario, prepare
from sirph.structure.validity import check_values
from sirph.theory.equilibria.disease_free import DiseaseFree, disease_free
from sirph.theory.equilibria.endemic import Endemic, endemic
from sirph.theory.final_size.feng import Reduction, reduction
from sirph.theory.final_size.sirv import Sirv, as_sirv
from sirph.theory.reproduction.next_generation import NextGeneration, next_generation
from sirph.theory.reproduction.numbers import just_after
from sirph.theory.reproduction.unvaccinated import Unvaccinated, unvaccinated


@dataclass(eq=False)
class Case:
    """`scenario` has a value for every name: a witness for those in `missing`.

    `is_general` is whether every population is present at the witness, as formulas assume.

    `counts` is the model as written, where `scenario` is an approximation of it.
    `notes` tells for each sentence whether it belongs on the first screen.
    `is_brief` leaves out the formulas, and the laws of an open model that take longest.
    """

    structure: Structure
    scenario: Scenario
    counts: Scenario
    approximation: str | None
    missing: list[str]
    notes: dict[str, bool | None] = field(default_factory=dict)
    is_brief: bool = False
    is_general: bool = True

    def note(self, sentence: str) -> None:
        self.notes[sentence] = True

    def aside(self, sentence: str) -> None:
        """For the end of a report, and not beside the answers."""
        self.notes.setdefault(sentence, False)

    def why_absent(self, sentence: str) -> None:
        """Why a quantity is null that a screen or a page simply leaves out. It is for those who meet the null."""
        self.notes.setdefault(sentence, None)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.scenario.system)

    @cached_property
    def start(self) -> Array:
        return self.layout.start(self.scenario.values())

    @cached_property
    def population(self) -> float:
        return float(self.start[self.layout.of(self.scenario.system.people)].sum())

    def with_hosts(self, population: tuple[str, ...]) -> "Case":
        """The same with the totals of another population. All that does not depend on that is shared."""
        other = copy(self)
        other.scenario = replace(self.scenario, known_roles=replace(self.scenario.roles, hosts=population))
        vars(other).pop("form", None)
        return other

    @cached_property
    def is_seeded(self) -> bool:
        """Whether anyone is infected at the start, or comes to be by an event or from outside."""
        return bool(self.start[self.layout.of(self.scenario.roles.infected)].any()) or self.is_seeded_later

    @cached_property
    def is_seeded_later(self) -> bool:
        infected = self.scenario.system.states_of(self.scenario.roles.infected)
        by_event = any(x.name in infected for event in self.scenario.system.triggers for x, _ in event.assignments)
        return by_event or self.has_imports

    @cached_property
    def has_imports(self) -> bool:
        """Whether cases arise, at some time, where there are none."""
        system, infected = self.scenario.system, self.layout.of(self.scenario.roles.infected)
        names = {*system.states_of(self.scenario.roles.infected)}
        if all(vanishes(transfer.rate, names) for transfer in system.transfers if transfer.enters in names):
            return False
        gradual = np.geomspace(1e-3, 1e4, 200 * self.scenario.timing.gradual)
        for time in (0.0, *map(just_after, self.scenario.changes), *gradual):
            network = Network(system, self.scenario.values(time))
            point = network.samples(np.setdiff1d(np.arange(self.layout.size), infected), 1)
            if (network.balance(point)[0][infected] > 0).any():
                return True
        return False

    @property
    def is_steady(self) -> bool:
        """Whether the parameters never change, and no event acts."""
        return self.scenario.timing.constant and not self.scenario.system.triggers

    @cached_property
    def disease_free(self) -> DiseaseFree:
        return disease_free(self.scenario)

    @cached_property
    def linearised(self) -> NextGeneration | None:
        """At the disease-free state."""
        state = self.disease_free.state
        return None if state is None else next_generation(self.scenario, state)

    @property
    def generation(self) -> NextGeneration | None:
        """The same, only if it is admissible."""
        return None if self.linearised is None or self.linearised.fault else self.linearised

    @cached_property
    def unvaccinated(self) -> Unvaccinated | None:
        return unvaccinated(self.scenario, self.disease_free, self.linearised)

    @cached_property
    def initial(self) -> NextGeneration:
        """At the start."""
        found = next_generation(self.scenario, self.start)
        return found.sharing(self.linearised)

    @cached_property
    def form(self) -> Arino | None:
        return arino_matrices(self.scenario) if self.structure.closed_form and self.generation else None

    @cached_property
    def reduction(self) -> Reduction | None:
        state = self.disease_free.state
        return None if self.form is None or state is None else reduction(self.form, state[self.form.s])

    @cached_property
    def sirv(self) -> Sirv | None:
        return as_sirv(self.scenario) if self.structure.kind == "general" else None

    @cached_property
    def endemic(self) -> Endemic | None:
        return (
            endemic(self.scenario, witnessed=not (self.missing or self.is_brief))
            if self.structure.kind == "open" and not is_vast(self.scenario.system)
            else None
        )

    def spread(self, positions: np.ndarray, values: Array) -> Array:
        """A whole state, 0 but at some positions."""
        whole = np.zeros(self.layout.size)
        whole[positions] = values
        return whole

    def for_entrants(self, positions: np.ndarray, values: Array) -> dict[str, float]:
        """A value per phase as one per infected compartment: that of a person who has just entered it."""
        entry = self.layout.flat(
            (state.entry for state in self.scenario.system.states.values()), self.scenario.values()
        )
        return self.layout.by_compartment(entry * self.spread(positions, values), self.scenario.roles.infected)


def open_case(model: Model, approximation: str | None = None, *, quiet: bool = False) -> Case:
    """The model with its values checked, unless `quiet`, and its kind known; in fractions where it must be."""
    counts = prepare(model)
    if not quiet:
        check_values(counts)
    if approximation is None and counts.roles.infected and varies_in_proportion(counts):
        approximation = "scaled"
    structure = recognise(counts if approximation is None else prepare(approximate(model, approximation)))
    scenario, is_general = witness(structure.scenario)
    counts = counts.filled()
    same = {name: scenario.inputs[name] for name in structure.scenario.missing if name in counts.inputs}
    counts = replace(counts, inputs=counts.inputs | same) if same else counts
    return Case(structure, scenario, counts, approximation, structure.scenario.missing, is_general=is_general)
