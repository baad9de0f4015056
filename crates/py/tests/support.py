"""The command as an oracle, and policies written in Python."""

import json
import subprocess
import sys
from collections import OrderedDict


def command(*words):
    line = [sys.executable, "-m", "missmark", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


def command_rows(*words):
    done = command(*words, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["results"]


def dicts(rows):
    return [row.to_dict() for row in rows]


def misses(rows):
    return [row.misses for row in rows]


class Lru:
    def __init__(self, capacity):
        self.order = OrderedDict()

    def hit(self, id):
        self.order.move_to_end(id)

    def evict(self):
        return self.order.popitem(last=False)[0]

    def admit(self, id, size):
        self.order[id] = size
