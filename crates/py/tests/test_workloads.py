import pytest

import missmark

TABLE = "time,key,op,ttl\n0,a,set,10\n1,a,get,0\n2,a,delete,0\n3,a,get,0\n20,a,get,0\n"


class Stack:
    def __init__(self, capacity):
        self.ids = []

    def hit(self, id):
        pass

    def evict(self):
        return self.ids.pop()

    def admit(self, id, size):
        self.ids.append(id)


class RemovingStack(Stack):
    def remove(self, id):
        self.ids.remove(id)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text(TABLE)
    return path


def test_a_key_value_cache(table):
    for row in missmark.verify(table, ["lru", ("lifo", RemovingStack)], 4, kv=True):
        assert (row.requests, row.deleted_misses, row.expired_misses, row.agree) == (3, 1, 1, True)
    assert missmark.sweep([table], "lru", 4, kv=True, no_fill=True)[0].deleted_misses == 2


def test_a_policy_that_cannot_remove_is_refused_by_name(table):
    with pytest.raises(ValueError, match="Stack.*kv=True"):
        missmark.run(table, Stack, 4, kv=True)


def test_a_plain_run_names_the_keyword(table):
    with pytest.warns(UserWarning, match="kv=True"):
        missmark.run(table, "lru", 4)


def test_writes_and_tiers(table):
    assert missmark.run(table, "lru", 4, writes="back")[0].backend_writes == 1
    assert missmark.run([1, 1, 2, 1], "lru", 2, front="lru@1")[0].overall_miss_ratio == 0.5


def test_groups_and_their_costs(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("key\nuser:1\npage:1\nuser:1\npage:2\n")
    rows = missmark.run(path, "lru", 2, by="prefix", cost={"page": 2.5})
    assert [(row.group, row.misses, row.missed_cost) for row in rows] == [
        ("page", 2, 5),
        ("user", 1, 1),
    ]
    assert [row.allotted for row in missmark.run(path, "lru", 2, by="prefix", split=True)] == [0, 1]
    assert [row.objects for row in missmark.stats(path, by="prefix")] == [2, 1]


def test_a_prefix_cache_counts_tokens(tmp_path):
    path = tmp_path / "t.jsonl"
    path.write_text('{"input_length": 600, "hash_ids": [1, 2]}\n' * 2)
    [row] = missmark.run(path, "lru", "1KiB", token_bytes=1)
    assert (row.blocks, row.tokens, row.hit_tokens) == (2, 1200, 600)
