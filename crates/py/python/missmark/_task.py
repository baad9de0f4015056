"""A part of a sweep: some simulations on one trace, which decode it once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native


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
    keywords: dict[str, object]

    def run(self, resources: Mapping[str, object]) -> Done:
        keywords = {**self.keywords, **resources, "only": self.places}
        rows, _, warnings = _native.run(_native.Source.file(self.path), keywords)
        return Done(dict(zip(self.places, rows, strict=True)), warnings)

    def split(self, parts: int) -> list["Task"]:
        """Deals the simulations out in turn, so that no part gets all of a slow policy's."""
        shares = (self.places[part::parts] for part in range(min(parts, len(self.places))))
        return [Task(self.path, places, self.keywords) for places in shares]
