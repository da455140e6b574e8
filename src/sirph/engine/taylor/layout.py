"""What the tables, the machine code and Python agree on.

The workspace is a list of rows. A row holds the Taylor coefficients of one quantity, each a vector of lanes, in the
variable (time since the step began)/scale. What is constant within a step uses coefficient 0 and leaves the rest 0.
"""

from typing import NamedTuple

from sirph.algebra.operations import ELEMENTWISE, LOOKUPS

ORDER = 16
TILE = 4
"""How many convolutions, or blocks of a matrix's rows, share a loop. Their sums then fill half the registers."""
TINY = 1e-290
"""A state that falls below this is 0."""
EPSILON = 2.0**-52
HELD_BACK = -1
"""The status of a run whose groups lie across the lanes, and are stiff in what passes between them."""

REGISTERS = (
    "time",
    "scale",  # the length planned for the step
    "end",
    "reach",  # where the polynomials of an implicit step end
    "proposal",  # the length of the next implicit step
    "change",  # the next time of a schedule
    "strictness",  # 1/tolerance
    "alive",
    "waiting",  # for the other method
    "status",
    "settled",
    "steps",  # since the last look at the progress
    "patience",  # Taylor steps between two looks
    "dearness",  # how many times longer the wait is, since implicit steps proved unusually costly
    "spent",  # in Taylor steps, as are the next three
    "allowance",
    "bearable",  # before a run counts as held back
    "cost",  # of an implicit step
    "largest",  # of the states at the looks and the implicit steps so far
    "fresh",  # whether the step begins at a jump or a switch
    "switches",
    "chatter",
    "nudge",
    "firing",
    "stopping",
    "cursor",  # the position of the next output time
    "due",  # that time
    "output_time",
    "scratch",
)
"""The first rows of every workspace. States follow, then tallies."""

TAPES: tuple[str, ...] = (
    "setup",
    "held",
    "first",
    "higher",
    "watched",
    "derived",
)
TAPES += ("outputs", "stop", "finals")
SERIES_TAPES = {"expand": ("first", "higher"), "derive": ("derived", "watched")}
"""What each function runs at order 0, and at the higher orders."""
LISTS = ("controls", "changes", "watches", "peaks", "leaves", "tallies", "stores", "summaries")
IMPLICIT_FIELDS: tuple[str, ...] = (
    "clockwork",
    "clockwork_checks",
    "stages",
    "partials",
    "chain_rule",
    "roundings",
    "equations",
)
IMPLICIT_FIELDS += ("pivots", "entries", "sums_start", "sums_end", "collocate")
IMPLICIT_FIELDS += ("node_slopes", "to_pairs", "from_pairs", "check_values", "check_slopes")
"""They are 0 until a run first needs them."""
FIELDS = (
    *TAPES,
    *LISTS,
    *IMPLICIT_FIELDS,
    "triggers",
    "states_end",
    "tallies_end",
    "evaluate",  # addresses of functions
    "expand",
    "derive",
    "matrices",  # from here to the strides, in the order that `Job` sets them
    "factors",
    "batch",
    "times",
    "values",
    "summary",
    "entry_stride",
    "run_stride",
    "time_stride",
    "summary_entry_stride",
    "summary_run_stride",
    "run",
    "last_run",
    "underway",
    "expansions",  # steps since the last pause
    "implicit",  # whether that is the present method
)
"""The context: 64-bit integers. A tape or a list is the address of its length, which its records follow."""
FIELD = {name: position for position, name in enumerate(FIELDS)}

POINTWISE = (*ELEMENTWISE, *LOOKUPS, "copy")
OPERATIONS = (*POINTWISE, "linear", "slope", "chain", "total", "apply", "sparse")
CODE = {name: position for position, name in enumerate(OPERATIONS)}


class Traits(NamedTuple):
    """What a driver must be able to do. Problems that agree in these share their machine code.

    With `across`, the lanes hold the groups of one run; otherwise each lane holds a run.
    """

    across: bool
    surveying: bool
    seeking: bool  # peaks or a stop condition
    schedules: bool
    watches: bool
    triggers: bool
    controls: bool
    tallies: bool


def row_bytes(lanes: int) -> int:
    return 8 * lanes * (ORDER + 1)
