"""Which of the starts and the values that a text gives can be taken together."""

from collections import Counter
from dataclasses import replace

from sirph.algebra.expr import ZERO, substitute, symbol
from sirph.errors import listing, warn
from sirph.formats.latex.definitions import ProseDefinitions
from sirph.formats.latex.totals import Lines, used_in


def settle_values(equations: Lines, glossary: ProseDefinitions) -> None:
    starts = [f"{name}(0)" for name in equations]
    glossary.follow(starts)
    # S_0 is a start, unless an equation uses it. R_0 is never one.
    twins = {f"{name}_0": name for name in equations if name != "R" and f"{name}_0" not in used_in(equations)}
    glossary.follow([twin for twin, name in twins.items() if f"{name}(0)" not in glossary.found])
    glossary.read_tables({*used_in(equations, glossary.found), *starts, *twins} - {*equations, *glossary.found, "t"})
    for twin, name in twins.items():
        if twin in glossary.found:
            glossary.found.setdefault(f"{name}(0)", replace(glossary.found[twin], value=symbol(twin)))
    _drop_odd_units(glossary.found)
    _settle_starts(starts, glossary)


def _settle_starts(starts: list[str], glossary: ProseDefinitions) -> None:
    """They are taken if some is a number, and the first compartment has one. In them, N is its number."""
    found = glossary.found
    sums = {name for name in ("N", *found) if name[0] == "N" and (name not in found or found[name].value.names)}
    sizes = {name: size.value for name in sums if (size := glossary.number_for(name))}
    given = {name: replace(found[name], value=substitute(found[name].value, sizes)) for name in starts if name in found}
    numbers = {name for name, line in found.items() if not line.value.names}
    has_numbers = any(line.value is not ZERO and line.value.names <= numbers for line in given.values())
    if has_numbers and starts[0] in given and not used_in(given) & sums:
        found |= given
        if unread := [name for name in starts if name not in given and glossary.mentions(name)]:
            warn(f"the text's value of {listing(unread)} is not taken, so that start is 0", given[starts[0]].place)
        return
    if has_numbers:
        place = next(iter(given.values())).place
        warn(f"the starts are not taken, since {starts[0]} has no number. Give them with --set.", place)
    for name in given:
        del found[name]


def _drop_odd_units(found: Lines) -> None:
    for usual, _ in Counter(given.unit for given in found.values() if given.unit).most_common(1):
        for name in [name for name, given in found.items() if given.unit not in ("", usual)]:
            given = found.pop(name)
            cause = f"{name} is given in {given.unit}s and others in {usual}s, so it is not taken"
            warn(f"{cause}. Convert it, and give it with --set.", given.place)
