"""Graphviz places the boxes and routes the arrows. It is given sizes only, and never a user's text."""

from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.studies.diagram import Arrow
from sirph.views.diagram.arcs import Router
from sirph.views.diagram.graphviz import laid_out, statement
from sirph.views.diagram.labels import Label, Labeller
from sirph.views.diagram.shapes import Box, Placement, Stroke

_INCH = 72


def place(roles: dict[str, str], arrows: list[Arrow], labeller: Labeller, *, upright: bool) -> Placement:
    graph = _Graph(upright)
    for name, role in roles.items():
        graph.box(name, role, labeller.of_class(name))
    for arrow in sorted(arrows, key=lambda arrow: not (arrow.source and arrow.target)):
        label = labeller.of_arrow(arrow)
        if arrow.drivers and arrow.target:
            graph.contact(arrow, label)
        elif arrow.source and arrow.target:
            graph.move(arrow.source, arrow.target, label, is_main=roles[arrow.source] == "infected")
        else:
            graph.stub(arrow, label)
    return graph.placement()


class _Graph:
    """Graphviz is not told of the dashed lines, for which it would pull the classes apart."""

    def __init__(self, upright: bool) -> None:
        self._statements = [
            statement("graph", rankdir="TB" if upright else "LR", nodesep=0.3, ranksep=0.3),
            statement("node", label="", fixedsize=True),
            statement("edge", arrowsize=0.75),
        ]
        self._nodes: dict[str | None, str] = {}
        self._boxes: dict[str, tuple[str, Label]] = {}
        self._junctions: dict[tuple[str | None, tuple[str, ...]], str] = {}
        self._edges: dict[str, tuple[str, str, Label | None]] = {}

    def box(self, name: str, role: str, label: Label) -> None:
        self._nodes[name] = self._node("box", max(40, label.width + 20), label.height + 14)
        self._boxes[self._nodes[name]] = role, label

    def move(self, source: str, target: str, label: Label, *, is_main: bool) -> None:
        self._edge(self._nodes[source], self._nodes[target], label, weight=12 if is_main else 2)

    def contact(self, arrow: Arrow, label: Label) -> None:
        """The dashed lines meet at a dot on the arrow."""
        key = arrow.source, arrow.drivers
        if key not in self._junctions:
            self._junctions[key] = self._node("point", 4, 4)
            if arrow.source:
                self._edge(self._nodes[arrow.source], self._junctions[key], dir="none", weight=60)
        self._edge(self._junctions[key], self._nodes[arrow.target], label, weight=30)

    def stub(self, arrow: Arrow, label: Label) -> None:
        """Births and deaths run across the main direction, with the rate at their free end."""
        inside = self._nodes[arrow.source or arrow.target]
        outside = self._node("box", label.width + 6, label.height + 2)
        self._boxes[outside] = "", label
        self._statements.append(f"{{rank=same; {inside}; {outside}}}")
        self._edge(*((inside, outside) if arrow.source else (outside, inside)), weight=100)

    def placement(self) -> Placement:
        placed = laid_out(self._statements)
        at = {node["name"]: node for node in placed.get("objects", [])}
        boxes = {n: Box(*shown, _points(at[n]["pos"])[0], _size(at[n])) for n, shown in self._boxes.items()}
        dots = {node: _points(at[node]["pos"])[0] for node in self._junctions.values()}
        lines = {edge["id"]: _line(edge, self._edges[edge["id"]][2]) for edge in placed.get("edges", [])}
        router = Router(Placement([*boxes.values()], [*lines.values()], []))
        for key, (tail, head, _) in self._edges.items():
            if tail in boxes and head in boxes:
                lines[key] = router.shortened(lines[key], boxes[tail], boxes[head])
        ends = [(boxes[self._nodes[x]], dots[node]) for (_, drivers), node in self._junctions.items() for x in drivers]
        ends.sort(key=lambda pair: np.hypot(*(pair[0].centre - pair[1])))
        dashed = [router.dashed(*pair) for pair in ends]
        return Placement([*boxes.values()], [*dashed, *lines.values()], [*dots.values()])

    def _node(self, shape: str, width: float, height: float) -> str:
        name = f"n{len(self._statements)}"
        self._statements.append(statement(name, shape=shape, width=width / _INCH, height=height / _INCH))
        return name

    def _edge(self, tail: str, head: str, label: Label | None = None, **attributes: Any) -> None:
        key = f"e{len(self._edges)}"
        self._edges[key] = tail, head, label
        if label:
            room = f'WIDTH="{label.width + 10:.0f}" HEIGHT="{label.height + 3:.0f}"'
            attributes["label"] = f'<<TABLE BORDER="0" FIXEDSIZE="TRUE" {room}><TR><TD></TD></TR></TABLE>>'
        self._statements.append(statement(f"{tail} -> {head}", id=key, **attributes))


def _points(text: str) -> Array:
    return np.array(text.replace(",", " ").split(), dtype=float).reshape(-1, 2)


def _size(node: dict[str, str]) -> Array:
    return _INCH * np.array([node["width"], node["height"]], dtype=float)


def _line(edge: dict[str, str], label: Label | None) -> Stroke:
    """Graphviz puts the tip of an arrowhead first, marked e."""
    points, centre = _points(edge["pos"].removeprefix("e,")), _points(edge["lp"])[0] if label else None
    if edge["pos"].startswith("e,"):
        return Stroke(points[1:], points[[-1, 0]], False, label, centre)
    return Stroke(points, None, False, label, centre)
