"""Policies that are written in Python."""

import pytest

import missmark
from support import Lru, misses


def test_a_python_policy_counts_as_its_built_in_twin(trace):
    rows = missmark.run(trace, [Lru, "lru", ("again", Lru)], [1, 100, "10%", "600B", "64KiB"])
    assert [row.policy for row in rows[::5]] == ["Lru", "lru", "again"]
    assert misses(rows[:5]) == misses(rows[5:10]) == misses(rows[10:])


def test_it_has_curves_and_bounds(trace):
    for function in missmark.mrc, missmark.bounds:
        ours, theirs = (function(trace, policy, [5, 50], limit=9_000) for policy in (Lru, "lru"))
        assert misses(ours) == misses(theirs)


def test_the_calls_that_a_policy_gets():
    calls = []

    class Spy(Lru):
        def __init__(self, capacity):
            calls.append(f"new {capacity}")
            super().__init__(capacity)

        def hit(self, id):
            calls.append(f"hit {id}")

        def miss(self, id):
            calls.append(f"miss {id}")

        def evict(self):
            calls.append("evict")
            return super().evict()

        def admit(self, id, size):
            calls.append(f"admit {id} {size}")
            super().admit(id, size)

    missmark.run(list("abacd"), Spy, "10B", object_sizes=[4, 5, 4, 11, 9])
    assert ", ".join(calls) == (
        "new 10, miss 0, admit 0 4, miss 1, admit 1 5, hit 0, miss 2, "
        "miss 3, evict, evict, admit 3 9"
    )


@pytest.mark.parametrize("method", ["__init__", "hit", "evict", "admit"])
def test_its_exception_comes_through(keys, method):
    broken = type("Broken", (Lru,), {method: lambda *_: 1 / 0})
    with pytest.raises(ZeroDivisionError):
        missmark.run(keys, ["lru", broken], [10, 20])


@pytest.mark.parametrize(
    ("victim", "kind"), [(None, TypeError), (-1, TypeError), (4_000_000_000, RuntimeError)]
)
def test_a_victim_must_be_cached(keys, victim, kind):
    with pytest.raises(kind, match="Wrong"):
        missmark.run(keys, type("Wrong", (Lru,), {"evict": lambda _: victim}), 10)


def test_an_instance_is_refused(keys):
    with pytest.raises(TypeError, match="not an instance"):
        missmark.run(keys, [Lru(10)])


def test_a_policy_learns_the_unit_of_its_capacity():
    seen = set()

    def make(capacity):
        seen.add((capacity, capacity.unit))
        return Lru(capacity)

    missmark.run([1, 2, 1], make, [2, "1KiB"], object_sizes=[1, 1, 1])
    assert seen == {(2, "objects"), (1024, "bytes")}


def test_a_policy_is_verified_against_the_model_of_its_name():
    rows = missmark.verify([1, 2, 1, 3, 1], [("lru", Lru), ("fifo", Lru)], 2)
    assert [(row.agree, row.first_difference) for row in rows] == [(True, None), (False, 5)]


def test_a_plugin_takes_parameters_sees_requests_and_refuses_admission():
    class Soon:
        def __init__(self, capacity, within):
            self.within, self.queue = within, []

        def request(self, id, micros, is_write, size, cost, next_use):
            self.is_wanted = next_use is not None and next_use <= self.within

        def admits(self, id, size):
            return self.is_wanted

        def hit(self, id):
            pass

        def evict(self):
            return self.queue.pop(0)

        def admit(self, id, size):
            self.queue.append(id)

    plugin = missmark.Plugin("soon:within=1/2", Soon, next_uses=True)
    rows = missmark.run([1, 2, 1, 3, 3], plugin, 1)
    assert [(row.policy, row.misses) for row in rows] == [
        ("soon:within=1", 4),
        ("soon:within=2", 3),
    ]
