from collections.abc import Callable, Sequence
from typing import TypeAlias

VERSION: str

_Own: TypeAlias = Sequence[tuple[str, Callable[[int], object]]]

def main(arguments: Sequence[str]) -> int: ...
def answer(
    arguments: Sequence[str],
    own: _Own,
    arrays: tuple[object, object | None] | None,
    only: Sequence[int] | None,
) -> tuple[str, str, list[str]]: ...
def plan(arguments: Sequence[str], own: _Own) -> list[tuple[str, str]]: ...

class Reader:
    time_decimals: int
    bad_lines: int
    def __init__(self, arguments: Sequence[str]) -> None: ...
    def read(self) -> list[list[bytearray]] | None: ...
    def keys(self, ids: bytes) -> bytearray | list[int | str]: ...
