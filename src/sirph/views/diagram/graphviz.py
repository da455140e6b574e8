"""Graphviz's layout of a graph, from its library or else from its program."""

import json
import shutil
import subprocess
from typing import Any

from sirph.errors import SirphError


def statement(subject: str, **attributes: Any) -> str:
    """A line of the DOT language. A value in angle brackets is a table, and takes no quotes."""
    pairs = (f"{name}={value}" if str(value)[:1] == "<" else f'{name}="{value}"' for name, value in attributes.items())
    return f"{subject} [{', '.join(pairs)}];"


def laid_out(statements: list[str]) -> dict[str, Any]:
    text = "\n".join(["digraph {", *statements, "}"])
    try:
        from pygraphviz import AGraph
    except ImportError:
        return json.loads(_by_program(text))
    return json.loads(AGraph(string=text).draw(format="json0", prog="dot"))


def _by_program(text: str) -> bytes:
    if (program := shutil.which("dot")) is None:
        mend = "Install it from graphviz.org, with its program dot on the PATH; or run pip install pygraphviz."
        raise SirphError("diagrams need Graphviz, which is not installed", mend=mend)
    ended = subprocess.run([program, "-Tjson0"], input=text.encode(), capture_output=True, check=False)
    if ended.returncode:
        raise SirphError(f"{program} failed: {ended.stderr.decode(errors='replace').strip()[:200]}")
    return ended.stdout
