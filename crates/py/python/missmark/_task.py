"""A part of a sweep: some simulations on one trace, which decode it once."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._options import flags
from ._policy import Own


@dataclass(frozen=True)
class Done:
    rows: dict[int, dict[str, Any]]
    """By their places in the sweep's plan."""
    warnings: list[str]


@dataclass(frozen=True)
class Task:
    path: str
    """Absolute, as a worker may have another working folder."""
    places: list[int]
    arguments: list[str]
    own: Own

    def run(self, resources: Mapping[str, object]) -> Done:
        line = ["run", *self.arguments, *flags(resources), "--", self.path]
        rows, _, warnings = _native.answer(line, self.own, None, self.places)
        return Done(dict(zip(self.places, json.loads(rows), strict=True)), warnings)

    def split(self, parts: int) -> list["Task"]:
        """Deals the simulations out in turn, so that no part gets all of a slow policy's."""
        shares = (self.places[part::parts] for part in range(min(parts, len(self.places))))
        return [Task(self.path, places, self.arguments, self.own) for places in shares]
