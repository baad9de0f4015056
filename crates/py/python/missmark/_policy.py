"""Policies that are written in Python."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Literal, Protocol, TypeAlias


class Capacity(int):
    """What a policy's class is called with: a number that knows its unit."""

    unit: Literal["objects", "bytes"]


class Policy(Protocol):
    """An eviction policy of your own. Put its class among the `policies`; it need not inherit.

    The class is called with the `Capacity`, in objects or bytes, for each simulation. missmark
    tracks what is cached and how much room is left; the policy picks victims. A request is one call
    of `hit`, or else calls of `evict` until the object fits and then one of `admit`. An object
    larger than the whole cache gets neither. If there is a method `miss(id)`, it is called first at
    every miss. Under `kv=True` there must be a method `remove(id)`, which forgets a cached object
    that was deleted, has expired or has changed its size. Objects are numbered from 0, in order
    of first appearance.
    """

    def hit(self, id: int, /) -> object:
        """A cached object was requested."""

    def evict(self) -> int:
        """Picks a cached object to remove, and forgets it."""

    def admit(self, id: int, size: int, /) -> object:
        """The object that missed is now cached. `size` is 1 when the capacity is in objects."""


@dataclass(frozen=True)
class Plugin:
    """A `Policy` that takes what a built-in one does: `Plugin("mine:bits=1/2:admit=random", Mine)`.

    The class is called with the capacity, and with its own parameters as keywords: numbers where
    they look like numbers, and otherwise text. It may have three more methods:

    - `request(id, micros, is_write, size, cost, next_use)` comes before each hit or miss. What the
      trace lacks is `None`, and so is `next_use` unless `next_uses` is set.
    - `admits(id, size)` says whether to let in the object that has just missed.
    - `next_victim()` names what `evict` would pick now, which `admit=tinylfu` needs.

    With `reuses_ids` the class promises to keep nothing of an object that is not cached.
    """

    name: str
    make: Callable[..., Policy]
    _: KW_ONLY
    next_uses: bool = False
    reuses_ids: bool = False

    @property
    def wishes(self) -> tuple[bool, bool, bool]:
        """Whether it sees requests, sees next uses, and lets ids be reused."""
        may_see = hasattr(self.make, "request") or not isinstance(self.make, type)
        return may_see, self.next_uses, self.reuses_ids

    def __call__(
        self, amount: int, unit: Literal["objects", "bytes"], given: list[tuple[str, str]]
    ) -> Policy:
        keywords = {name.replace("-", "_"): _value(text) for name, text in given}
        return _start(partial(self.make, **keywords), amount, unit)


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


Maker: TypeAlias = Callable[[Capacity], Policy]
Choice: TypeAlias = str | Maker | Plugin | tuple[str, Maker]
Choices: TypeAlias = Iterable[Choice] | str | Maker | Plugin
Chosen: TypeAlias = str | tuple[str, Callable[..., Policy]]


def policy_list(policies: Choices | None) -> list[Chosen] | None:
    """Names, and for each of the user's own a name and a function of an amount and its unit."""
    if policies is None:
        return None
    chosen: list[Chosen] = []
    for policy in policies if _is_list(policies) else [policies]:  # type: ignore[union-attr]
        match policy:
            case str():
                chosen += policy.split(",")
            case Plugin():
                chosen.append((policy.name, policy))
            case (str(name), make) if callable(make) and not isinstance(make, Plugin):
                chosen.append((name, partial(_start, make)))
            case _ if callable(policy) and not isinstance(policy, Plugin):
                chosen.append((getattr(policy, "__name__", "custom"), partial(_start, policy)))
            case _:
                raise TypeError(
                    f"{policy!r} is not a policy; give a name such as 'lru', a class (not an "
                    "instance, as each size needs its own), or a pair of a name and a class"
                )
    if not chosen:
        raise ValueError("give at least one policy")
    return chosen


def _start(make: Maker, amount: int, unit: Literal["objects", "bytes"]) -> Policy:
    capacity = Capacity(amount)
    capacity.unit = unit
    return make(capacity)


def _is_list(policies: object) -> bool:
    return isinstance(policies, Iterable) and not isinstance(policies, str | type)
