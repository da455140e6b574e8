"""The one place where the proofs meet the reading of a model.

The slopes are the model's own. Who is infected, what is a new infection and who makes up a population are hints:
the checker verifies all that a theorem needs of them, so a misreading can leave a theorem open, but not prove it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from sirph.algebra.expr import (
    TIME,
    ZERO,
    Expr,
    make,
    number,
    rewrite,
    substitute_all,
    symbol,
    total,
    walk,
    written_size,
)
from sirph.algebra.unroll import entry_name, scalars
from sirph.errors import SirphError
from sirph.model.parts import Assumption
from sirph.structure.roles import is_infection
from sirph.structure.scenario import Scenario

_MOST_SPELT_OUT = 12


@dataclass(frozen=True)
class WrittenSystem:
    """Scalar equations in the states, the time and the parameters.

    `constants` are the parameters that others define, and `derived` those of them that the equations use.

    `differences` are those of parameters that the model writes, and `changing` the parameters that events set.
    `sums` are the model's names for sums of classes.
    `starts` are in the parameters and in the starts that are plain numbers, whose values are among the `values`.
    """

    slopes: Mapping[str, Expr]
    new_infections: Mapping[str, Expr]
    infected: Sequence[str]
    susceptible: Sequence[str]
    populations: Sequence[Sequence[str]]
    is_replenished: bool
    derived: Mapping[str, Expr]
    constants: Mapping[str, Expr]
    differences: Sequence[Expr]
    assumed: Sequence[Expr]
    sums: Mapping[str, frozenset[str]]
    changing: frozenset[str]
    jumps: Sequence[Mapping[str, Expr]]
    starts: Mapping[str, Expr]
    values: Mapping[str, float]
    settings: Mapping[str, str]
    """For each name, how `Model.set` spells it, if it can."""
    is_any_group: bool
    """Whether one group stands for all. What it takes from the others is then left as written."""
    taken: frozenset[str]
    """Every name of the model's."""
    in_fractions: bool
    traded: Sequence[str] = ()
    """Those of the `sums` that had an equation of their own."""


def written_system(
    scenario: Scenario, assumptions: Sequence[Assumption], *, in_fractions: bool, at_first: bool = False
) -> WrittenSystem:
    """With `at_first`, the equations are those of time 0, and have no events."""
    system, roles = scenario.system, scenario.roles
    for assumption in assumptions:
        condition = assumption.condition
        if condition.op not in ("lt", "le", "gt", "ge") or condition.names & scenario.model.varying:
            mend = "Compare constant parameters by <, <=, > or >=. For an equality, define one of them by the others."
            raise SirphError("a proof can only assume an inequality", assumption.place, mend)
    is_any_group = bool(system.groups) and len(system.labels(system.states)) > _MOST_SPELT_OUT
    groups, each = ((), ()) if is_any_group else (system.groups, system.shape)
    sums = {n: total(system.states[s].symbol for s in system.states_of(own)) for n, own in system.totals.items()}
    triggers = () if at_first else system.with_records or system.triggers
    assigned = {x.name for trigger in triggers for x, _ in trigger.assignments} - system.states.keys()
    meanings: dict[str, Expr] = sums | ({TIME.name: ZERO} if at_first else {})
    for name, value in system.constants.items():
        if name not in sums:
            [meanings[name]] = substitute_all([value], meanings)
    spelt: dict[str, str] = {}
    settings: dict[str, str] = {}
    values: dict[str, float] = {}
    shapes = {name: x.shape for name, x in system.meanings.items()} | dict.fromkeys(system.states, system.shape)
    for name, shape in shapes.items():
        for at, labels in _entries(() if is_any_group else shape, groups):
            stem, ending = name.removesuffix("(0)"), "(0)" * name.endswith("(0)")
            own = spelt[entry_name(name, at)] = "_".join([stem.replace("#", "_"), *labels]) + ending
            if shape in ((), system.shape) and "#" not in name and not is_any_group:
                settings[own] = f"{stem}[{groups[at[0]]}]{ending}" if at else name
            if name in scenario.inputs and not is_any_group:
                value = scenario.inputs[name]
                values[own] = float(value[at] if at and getattr(value, "shape", ()) else value)
    if len(set(spelt.values())) < len(spelt):
        spelt = {name: name for name in spelt}
        settings, values = {}, {}
    renamed = {old: symbol(new) for old, new in spelt.items()}

    def entries(root: Expr, shape: tuple[int, ...] = each) -> list[Expr]:
        flat = substitute_all([root], meanings)
        if is_any_group:
            return [_for_one_group(flat[0], renamed)]
        flat = scalars(flat, [symbol("each", shape)])
        return rewrite(substitute_all(flat, renamed), _exact)

    def names(states: Sequence[str]) -> list[str]:
        return [spelt[entry_name(name, at)] for name in states for at, _ in _entries(each, groups)]

    def by_state(roots: Mapping[str, Expr]) -> dict[str, Expr]:
        return {n: value for name, root in roots.items() for n, value in zip(names([name]), entries(root), strict=True)}

    model = scenario.model
    used = model.needed_by(name for transfer in system.transfers for name in transfer.rate.names) | model.needed_by(
        name for equation in model.equations for name in equation.value.names
    )
    derived = [name for name in system.constants if name in used and name not in sums and not name.endswith("(0)")]
    written = [value for value, _ in model.expressions()]
    scalar = {name for name, x in system.meanings.items() if not x.shape and name not in system.aliases}
    differences = [node for node in walk(written) if node.op == "sub" and node.names <= scalar and not node.shape]
    constants = {n: entries(symbol(n), ())[0] for n in system.constants if n not in sums and not shapes[n]}

    def start(name: str) -> Expr:
        """A population of 1 that nobody wrote is no fact of the model."""
        [value] = substitute_all([system.start_symbol(name)], meanings)
        is_default = f"{name}(0)" not in model.defined and all(own.endswith("(0)") for own in value.names)
        return symbol(f"{name}(0)#", value.shape) if is_default and value is not ZERO else value

    return WrittenSystem(
        slopes=by_state(_own_slopes(scenario)),
        new_infections=by_state(system.gains(t for t in system.transfers if is_infection(t, system, roles))),
        infected=names(system.states_of(roles.infected)),
        susceptible=names(system.states_of(roles.susceptible)),
        populations=[names(system.states_of(own)) for own in system.populations],
        is_replenished=roles.replenished,
        derived={name: constants[name] for name in derived if name in constants},
        constants=constants,
        differences=[entries(node, ())[0] for node in differences],
        assumed=[entries(assumption.condition, ())[0] for assumption in assumptions],
        sums={
            name: members
            for name, value in system.aliases.items()
            if not system.groups and (members := _members(entries(value, ())[0]))
        },
        changing=frozenset(new for old, new in spelt.items() if old.partition("#[")[0] in assigned),
        jumps=[by_state({x.name: v for x, v in t.assignments if x.name in system.states}) for t in triggers],
        starts=by_state({name: state.entry * start(state.compartment) for name, state in system.states.items()}),
        values=values,
        settings=settings,
        is_any_group=is_any_group,
        taken=frozenset([*model.defined, *model.used, *model.compartments]),
        in_fractions=in_fractions,
    )


def _own_slopes(scenario: Scenario) -> dict[str, Expr]:
    """An equation counts as it was typed, whatever transfers were read into it."""
    system, model = scenario.system, scenario.model
    if system.groups or not model.equations or {*system.states} != {*model.compartments}:
        return system.slopes
    slopes = system.net([transfer for transfer in system.transfers if transfer.written and model.flows])
    for equation in model.equations:
        slopes[equation.name] += substitute_all([equation.value], system.meanings)[0]
    return slopes


def _entries(shape: tuple[int, ...], groups: Sequence[str]) -> list[tuple[tuple[int, ...], list[str]]]:
    places: list[tuple[int, ...]] = [()]
    for size in shape:
        places = [(*at, k) for at in places for k in range(size)]
    labels = [group if group.isalnum() else str(k + 1) for k, group in enumerate(groups)]
    return [(at, [labels[k] if k < len(labels) else str(k + 1) for k in at]) for at in places]


def _for_one_group(root: Expr, renamed: Mapping[str, Expr]) -> Expr:
    done: dict[Expr, Expr] = {}
    for node in walk([root]):
        args = [done[arg] for arg in node.args]
        own = renamed.get(node.name) if node.op == "symbol" else _exact(node) if node.op == "number" else None
        done[node] = own or make("div" if node.op == "share" else node.op, *args, data=node.data)
    return done[root]


def _members(root: Expr) -> frozenset[str]:
    nodes = list(walk([root]))
    is_sum = root.op == "add" and all(node.op in ("add", "symbol") for node in nodes)
    return root.names if is_sum and written_size(root) == 2 * len(root.names) - 1 else frozenset()


def exact(root: Expr) -> Expr:
    return rewrite([root], _exact)[0]


def _exact(node: Expr) -> Expr | None:
    """0.1 means a tenth, and 1/3 a third, though neither is a float."""
    if node.op == "share":
        return make("div", *rewrite(node.args, _exact))
    if node.op != "number" or (node.data == int(node.data) and node.data >= 0):
        return None
    size = abs(node.data)
    exact = Fraction(size).limit_denominator(10**6)
    if abs(exact - Fraction(size)) > 1e-15 * size:
        exact = Fraction(f"{size:.14g}")
    if max(exact.as_integer_ratio()) > 2**53:
        exact = Fraction(size)
    whole = number(exact.numerator) if exact.denominator == 1 else make("div", *map(number, exact.as_integer_ratio()))
    return make("neg", whole) if node.data < 0 else whole
