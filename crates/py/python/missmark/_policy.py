"""Policies that are written in Python."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeAlias

from ._options import join


class Policy(Protocol):
    """An eviction policy of your own. Put its class among the `policies`; it need not inherit.

    The class is called with the capacity, in objects or bytes, for each simulation. missmark tracks
    what is cached and how much room is left; the policy only picks victims. A request is one call
    of `hit`, or else calls of `evict` until the object fits and then one of `admit`. An object
    larger than the whole cache gets neither. If there is a method `miss(id)`, it is called first at
    every miss. Objects are numbered from 0, in order of first appearance.
    """

    def hit(self, id: int, /) -> object:
        """A cached object was requested."""

    def evict(self) -> int:
        """Picks a cached object to remove, and forgets it."""

    def admit(self, id: int, size: int, /) -> object:
        """The object that missed is now cached. `size` is 1 when the capacity is in objects."""


Maker: TypeAlias = Callable[[int], Policy]
Choice: TypeAlias = str | Maker | tuple[str, Maker]
Choices: TypeAlias = Iterable[Choice] | str | Maker
Own: TypeAlias = list[tuple[str, Maker]]


def spell_policies(policies: Choices | None) -> tuple[str | None, Own]:
    """The list as `-p` takes it, in which `@0` stands for the first of the user's own."""
    if policies is None:
        return None, []
    words: list[str] = []
    own: Own = []
    for policy in policies if _is_list(policies) else [policies]:  # type: ignore[union-attr]
        match policy:
            case str():
                words.append(policy)
                continue
            case (str(name), make) if callable(make):
                own.append((name, make))
            case _ if callable(policy):
                own.append((getattr(policy, "__name__", "custom"), policy))
            case _:
                raise TypeError(
                    f"{policy!r} is not a policy; give a name such as 'lru', a class (not an "
                    "instance, as each size needs its own), or a pair of a name and a class"
                )
        words.append(f"@{len(own) - 1}")
    return join(words, "policy"), own


def _is_list(policies: object) -> bool:
    return isinstance(policies, Iterable) and not isinstance(policies, str | type)
