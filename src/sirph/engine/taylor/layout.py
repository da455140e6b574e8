"""What the tables, the machine code and Python agree on.

The workspace is a list of rows. A row holds the Taylor coefficients of one quantity, each a vector of lanes, in the
variable (time since the step began)/scale. What is constant within a step uses coefficient 0 and leaves the rest 0.
"""

from typing import NamedTuple

from sirph.algebra.operations import ELEMENTWISE, LOOKUPS

ORDER = 16
TINY = 1e-290
"""A state that falls below this is 0."""
HANDED_OVER = -1
"""The status of a run that Taylor's method cannot take further."""

REGISTERS = (
    "time",
    "scale",  # the length planned for the step
    "end",
    "reach",  # where a polynomial that came from LSODA ends
    "change",  # the next time of a schedule
    "strictness",  # 1/tolerance
    "alive",
    "status",
    "settled",
    "steps",  # since `mark`
    "mark",
    "patience",  # steps between two looks at the progress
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
    "conditions",
    "assignments",
    "held",
    "first",
    "higher",
    "watched",
    "derived",
    "frozen",
)
TAPES += ("outputs", "stop", "finals")
LISTS = ("controls", "changes", "watches", "peaks", "leaves", "tallies", "stores", "summaries")
FIELDS = (
    *TAPES,
    *LISTS,
    "states_end",
    "tallies_end",
    "evaluate",  # addresses of functions
    "expand",
    "matrices",  # from here to the strides, in the order that `Job` sets them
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
    "given",  # whether the states' polynomials come from LSODA
    "jumped",
)
"""The context: 64-bit integers. A tape or a list is the address of its length, which its records follow."""
FIELD = {name: position for position, name in enumerate(FIELDS)}

POINTWISE = (*ELEMENTWISE, *LOOKUPS, "copy")
OPERATIONS = (*POINTWISE, "linear", "slope", "chain", "total", "apply")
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
