"""Results as strict JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from sirph.algebra.expr import Expr
from sirph.algebra.text import to_text


def json_text(result: Any, **more: Any) -> str:
    return json.dumps(plain(result) | plain(more), indent=2, ensure_ascii=False, allow_nan=False)


def plain(value: Any) -> Any:
    """A dataclass gives its public fields. A field's `json` metadata renames it, or with None leaves it out."""
    if is_dataclass(value) and not isinstance(value, type):
        keys = {f.name: f.metadata.get("json", None if f.name.startswith("_") else f.name) for f in fields(value)}
        return {key: plain(getattr(value, name)) for name, key in keys.items() if key}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return {"real": plain(value.real), "imag": plain(value.imag)}
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return to_text(value) if isinstance(value, Expr) else value
