"""The symbols in which proofs are shown: R0 for its formula, and a letter for each population."""

from collections.abc import Sequence

from sirph.algebra.expr import ONE, ZERO, Expr, make, rebuild, symbol, total, walk
from sirph.theory.proofs.certificates import EXCESS
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.subject import Subject


class ProofNotation:
    """`definitions` are the names that it has added."""

    def __init__(self, subject: Subject) -> None:
        self._subject, fresh = subject, subject.namer.fresh
        self.R0 = symbol("R0" if "R0" not in subject.taken else fresh("R_basic"))
        self.excess, self.function = symbol(fresh("epsilon", "eta", "xi", "m")), symbol(fresh("L", "U", "W", "Psi"))
        self.number, self.a = symbol(fresh("u", "z", "y", "s")), symbol(fresh("a", "A", "a_c"))
        self.volterra = fresh("g", "G", "H", "h", "Phi")
        self.definitions: dict[str, Expr] = {}
        self._sums = {members: name for name, members in subject.written.sums.items()}
        self._shown = {EXCESS: self.excess}

    def learn(self, linear: LinearPart) -> None:
        if linear.R0:
            self.definitions[self.R0.name] = linear.R0
        for part in linear.spectrum if len(linear.spectrum) == 1 else ():
            if ZERO in (part.trace, part.cycle):
                power = self.R0 if part.cycle is ZERO else self.R0**2
                self._shown |= {part.margin: make("sub", ONE, power), part.excess: make("sub", power, ONE)}
                self._shown |= dict.fromkeys([make("add", part.excess, ONE), make("add", ONE, part.excess)], power)

    def name_total(self, members: Sequence[str]) -> None:
        if len(members) > 2 and frozenset(members) not in self._sums:
            self._sums[frozenset(members)] = self._subject.namer.fresh("N", *(f"N{k}" for k in range(1, 99)))

    def formula(self, root: Expr) -> Expr:
        done: dict[Expr, Expr] = {}
        terms: dict[Expr, int] = {}
        for node in walk([root]):
            is_sum = node.op == "add" and all(arg in terms for arg in node.args)
            if node.op == "symbol" or is_sum:
                terms[node] = sum(terms[arg] for arg in node.args) or 1
            if is_sum and terms[node] == len(node.names) and node.names in self._sums:
                members = (name for name in self._subject.slopes if name in node.names)
                self.definitions[self._sums[node.names]] = total(map(symbol, members))
                done[node] = symbol(self._sums[node.names])
            else:
                done[node] = self._shown.get(node) or rebuild(node, [done[arg] for arg in node.args])
        return done[root]
