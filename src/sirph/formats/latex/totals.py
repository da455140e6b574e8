"""What a total such as N = S + I + R says of the equations: that one is left out, or that one is needless."""

from functools import reduce

from sirph.algebra.expr import ZERO, Expr, substitute, symbol, total
from sirph.algebra.polynomial import Expander
from sirph.errors import Place, warn
from sirph.formats.families import bare
from sirph.formats.latex.definitions import ProseDefinitions
from sirph.formats.latex.values import Given

Lines = dict[str, Given]


def used_in(*parts: Lines) -> set[str]:
    return {bare(name) for lines in parts for given in lines.values() for name in given.value.names}


def settle_totals(equations: Lines, glossary: ProseDefinitions) -> None:
    found = glossary.found
    for names, whole, place in glossary.sums():
        lacking = [name for name in names if name not in equations]
        others = [name for name in names if name in equations]
        name = whole.name if whole.names else ""
        is_used = not used_in(equations, found).isdisjoint([*lacking, name])
        if not lacking and name in equations and name not in names:
            del equations[name]
            found[name] = Given(total(map(symbol, others)), place)
        elif len(lacking) == 1 and is_used and _is_left_out(lacking[0], name, others[0], found):
            _add_remainder(equations, glossary, lacking[0], whole, others, place)
    for name in [name for name in equations if name.startswith("N") and len(equations) > 2]:
        rest = {other: given.value for other, given in equations.items() if other != name}
        whole = total(map(symbol, rest))
        if equations[name].value is ZERO:
            del equations[name]
        elif not Expander(None)(substitute(total(rest.values()) - equations[name].value, {name: whole})):
            found[name] = Given(whole, equations.pop(name).place)


def _is_left_out(name: str, whole: str, other: str, found: Lines) -> bool:
    """Whether a part of a sum is a compartment with no equation, unlike the constant in P = I + a."""
    is_alike = len(name.partition("_")[0]) == 1 and name[0].isupper() == other[0].isupper()
    is_total = whole[:1] in ("", "N", "n") or name[0] in "SR"
    has_number = name in found and not found[name].value.names
    return is_alike and is_total and not has_number


def _add_remainder(
    equations: Lines, glossary: ProseDefinitions, name: str, whole: Expr, others: list[str], place: Place
) -> None:
    """A whole that has no equation is constant. If it has no number either, the remainder gains what the rest lose."""
    found, parts = glossary.found, total(map(symbol, others))
    if whole.names and whole.name not in equations:
        size = glossary.number_for(whole.name)
        expand, lost = Expander(None), -total(equations[other].value for other in others)
        gains = min(expand(lost), expand(substitute(lost, {whole.name: parts + symbol(name)})), key=len)
        if not size and all(any(atom.names & {*others, name} for atom, _ in product) for product in gains):
            equations[name] = Given(total(expand.product(*term) for term in gains.items()), place)
            found.pop(name, None)
            found[whole.name] = Given(parts + symbol(name), place)
            return
        if not size:
            warn(f"{name} has no equation, so {whole.name} is taken to be constant", place)
        found[whole.name] = size or Given(symbol(f"{whole.name}_value"), place)
    found[name] = Given(reduce(lambda rest, other: rest - symbol(other), others, whole), place)
