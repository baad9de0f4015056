"""The finished rows of a sweep, kept in a folder with one JSON file for each trace."""

import hashlib
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from stat import S_ISREG
from typing import Any

from ._native import VERSION
from ._task import Done


class Checkpoint:
    """One trace's rows under one set of options.

    A row is found by its policy and size, and counts only while the trace's file and missmark's
    version are the same. A damaged file is just computed again.
    """

    def __init__(
        self, folder: Path, path: str, options: Mapping[str, object], cells: list[str | None]
    ) -> None:
        """`cells` names each place of the plan, or has `None` for one that must not be kept."""
        self._path = path
        self._cells = cells
        self._identity = {
            "missmark": VERSION,
            "path": path,
            "options": sorted(_stored_form(options)),
        }
        self._file = folder / f"{_digest(self._identity)}.json"
        self._state = _state_of(path)

    def load(self) -> Done:
        rows, warnings = self._stored()
        return Done(
            {at: rows[cell] for at, cell in enumerate(self._cells) if cell in rows}, warnings
        )

    def add(self, done: Done) -> None:
        """Keeps the rows, unless the trace has changed since before they were computed."""
        if self._state is None or self._state != _state_of(self._path):
            return
        rows, warnings = self._stored()
        rows |= {cell: row for at, row in done.rows.items() if (cell := self._cells[at])}
        warnings = list(dict.fromkeys(warnings + done.warnings))
        content = {**self._identity, "state": self._state, "rows": rows, "warnings": warnings}
        partial = self._file.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            partial.write_text(json.dumps({**content, "digest": _digest(content)}))
            partial.replace(self._file)
        finally:
            partial.unlink(missing_ok=True)

    def _stored(self) -> tuple[dict[str, dict[str, Any]], list[str]]:
        try:
            content = json.loads(self._file.read_text())
            if content.pop("digest") == _digest(content) and content["state"] == self._state:
                return content["rows"], content["warnings"]
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            pass
        return {}, []


def _stored_form(options: Mapping[str, object]) -> list[str]:
    """The options as the file format has them, which is as flags."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if name == "header" and value is not None:
            words.append(flag if value else "--no-header")
        elif name in ("skip_bad_lines", "kv", "no_fill"):
            words += [flag] if value else []
        elif value is not None:
            words.append(f"{flag}={value}")
    return words


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def _state_of(path: str) -> list[int] | None:
    """What any change to a file changes. Unlike the other time, `ctime` cannot be set back."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    if not S_ISREG(status.st_mode):
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
