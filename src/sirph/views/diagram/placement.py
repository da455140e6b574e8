"""Graphviz places the boxes and routes the arrows. It is given sizes only, and never a user's text."""

import json
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np
from pygraphviz import AGraph

from sirph.algebra.graphs import Graph
from sirph.arrays import Array
from sirph.studies.diagram import Arrow
from sirph.views.diagram.labels import Label, Labeller

_INCH = 72


@dataclass(frozen=True)
class Box:
    """One with no role is a bare label."""

    role: str
    label: Label
    centre: Array
    size: Array


@dataclass(frozen=True)
class Line:
    """A cubic Bézier curve, perhaps with an arrowhead from one point to another."""

    curve: Array
    head: Array | None
    is_dashed: bool
    label: Label | None
    label_centre: Array | None


@dataclass(frozen=True)
class Placement:
    """In points, from the lower left."""

    size: Array
    boxes: list[Box]
    lines: list[Line]
    junctions: list[Array]


def place(roles: dict[str, str], arrows: list[Arrow], labeller: Labeller, *, upright: bool) -> Placement:
    graph = _Graph(upright)
    for name, role in roles.items():
        graph.box(name, role, labeller.of_class(name))
    course = Graph((a.source, a.target) for a in arrows if a.source and a.target and roles[a.target] == "infected")
    for arrow in sorted(arrows, key=lambda arrow: not (arrow.source and arrow.target)):
        label = labeller.of_arrow(arrow)
        if arrow.drivers and arrow.target:
            graph.contact(arrow, label, course.downstream([arrow.target]) if arrow.source else ())
        elif arrow.source and arrow.target:
            graph.move(arrow.source, arrow.target, label, is_main=roles[arrow.source] == "infected")
        else:
            graph.stub(arrow, label)
    return graph.placement()


class _Graph:
    def __init__(self, upright: bool) -> None:
        self._graph = AGraph(directed=True, strict=False, rankdir="TB" if upright else "LR", nodesep=0.3, ranksep=0.3)
        self._graph.node_attr.update(label="", fixedsize=True)
        self._graph.edge_attr.update(arrowsize=0.75)
        self._side = "w" if upright else "s"
        self._nodes: dict[str | None, str] = {}
        self._boxes: dict[str, tuple[str, Label]] = {}
        self._junctions: dict[tuple[str | None, tuple[str, ...]], str] = {}
        self._labels: dict[str, Label | None] = {}

    def box(self, name: str, role: str, label: Label) -> None:
        self._nodes[name] = self._node("box", max(40, label.width + 20), label.height + 14)
        self._boxes[self._nodes[name]] = role, label

    def move(self, source: str, target: str, label: Label, *, is_main: bool) -> None:
        self._edge(self._nodes[source], self._nodes[target], label, weight=12 if is_main else 2)

    def contact(self, arrow: Arrow, label: Label, later: Container[str]) -> None:
        """The dashed lines meet at a dot on the arrow. `later` are the classes that stand after that dot."""
        key = arrow.source, arrow.drivers
        if key not in self._junctions:
            junction = self._junctions[key] = self._node("point", 4, 4)
            if arrow.source:
                self._edge(self._nodes[arrow.source], junction, dir="none", weight=30)
            for driver in arrow.drivers:
                # With no port, Graphviz bends the arrow to make room for a dashed line with the same ends.
                port: dict[str, Any] = {"headport": self._side} if driver == arrow.target else {}
                self._edge(
                    junction, self._nodes[driver], dir="back", style="dashed", constraint=driver in later, **port
                )
        self._edge(self._junctions[key], self._nodes[arrow.target], label, weight=30)

    def stub(self, arrow: Arrow, label: Label) -> None:
        """Births and deaths run across the main direction, with the rate at their free end."""
        inside, outside = (
            self._nodes[arrow.source or arrow.target],
            self._node("box", label.width + 6, label.height + 2),
        )
        self._boxes[outside] = "", label
        self._graph.add_subgraph([inside, outside], rank="same")
        self._edge(*((inside, outside) if arrow.source else (outside, inside)))

    def placement(self) -> Placement:
        placed = json.loads(self._graph.draw(format="json0", prog="dot"))
        at = {node["name"]: node for node in placed["objects"]}
        return Placement(
            _points(placed["bb"])[1],
            [Box(*shown, _points(at[node]["pos"])[0], _size(at[node])) for node, shown in self._boxes.items()],
            [_line(edge, self._labels[edge["id"]]) for edge in placed.get("edges", [])],
            [_points(at[node]["pos"])[0] for node in self._junctions.values()],
        )

    def _node(self, shape: str, width: float, height: float) -> str:
        name = f"n{len(self._graph)}"
        self._graph.add_node(name, shape=shape, width=width / _INCH, height=height / _INCH)
        return name

    def _edge(self, tail: str, head: str, label: Label | None = None, **attributes: Any) -> None:
        key = f"e{len(self._labels)}"
        self._labels[key] = label
        if label:
            room = f'WIDTH="{label.width + 10:.0f}" HEIGHT="{label.height + 3:.0f}"'
            attributes["label"] = f'<<TABLE BORDER="0" FIXEDSIZE="TRUE" {room}><TR><TD></TD></TR></TABLE>>'
        self._graph.add_edge(tail, head, id=key, **attributes)


def _points(text: str) -> Array:
    return np.array(text.replace(",", " ").split(), dtype=float).reshape(-1, 2)


def _size(node: dict[str, str]) -> Array:
    return _INCH * np.array([node["width"], node["height"]], dtype=float)


def _line(edge: dict[str, str], label: Label | None) -> Line:
    """Graphviz puts the tip of an arrowhead first, marked s if it is at the curve's start and e if at its end."""
    end = edge["pos"][0] if edge["pos"][0] in "se" else ""
    points = _points(edge["pos"].removeprefix(end + ","))
    head = np.array([points[1 if end == "s" else -1], points[0]]) if end else None
    centre = _points(edge["lp"])[0] if label else None
    return Line(points[1:] if end else points, head, edge.get("style") == "dashed", label, centre)
