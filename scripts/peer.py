"""Replays one trace through libCacheSim and prints the outcome as JSON.

scripts/compare and scripts/pin-counts run this in an environment that has the package.
"""

import argparse
import importlib
import json
import time
from typing import Any

# Imported by name, so that checking the types of this file does not need the package.
libcachesim = importlib.import_module("libcachesim")

CLASSES = {
    "lru": "LRU",
    "fifo": "FIFO",
    "clock": "Clock",
    "lfu": "LFU",
    "belady": "Belady",
    "sieve": "Sieve",
    "s3fifo": "S3FIFO",
    "clock2q+": "Clock2QPlus",
    "2q": "TwoQ",
    "slru": "SLRU",
    "arc": "ARC",
    "lirs": "LIRS",
    "wtinylfu": "WTinyLFU",
    "mq": "MQ",
    "lhd": "LHD",
    "lecar": "LeCaR",
    "cacheus": "Cacheus",
}


def open_trace(options: argparse.Namespace) -> Any:
    settings = libcachesim.ReaderInitParam(
        ignore_obj_size=not options.bytes, ignore_size_zero_req=False
    )
    if options.key_column is None:
        kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
    else:
        kind = libcachesim.TraceType.CSV_TRACE
        settings.obj_id_field = options.key_column
        settings.delimiter = ","
        settings.has_header = options.header
        settings.has_header_set = True
        settings.obj_id_is_num = options.numeric_keys
        settings.obj_id_is_num_set = True
    return libcachesim.TraceReader(options.trace, kind, settings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", help="oracle-general, or CSV if --key-column is given")
    parser.add_argument("policy", choices=CLASSES)
    parser.add_argument("capacity", type=int, help="in objects, unless --bytes is given")
    parser.add_argument("--bytes", action="store_true", help="the capacity is in bytes")
    parser.add_argument("--key-column", type=int, help="counted from 1")
    parser.add_argument("--header", action="store_true")
    parser.add_argument("--numeric-keys", action="store_true")
    options = parser.parse_args()

    # Four to eight buckets an object. The default, 2^24 buckets, slows a small cache down.
    hashpower = max(16, options.capacity.bit_length() + 2)
    cache = getattr(libcachesim, CLASSES[options.policy])(options.capacity, hashpower=hashpower)
    reader = open_trace(options)
    start = time.perf_counter()
    miss_ratio, _ = cache.process_trace(reader)
    seconds = time.perf_counter() - start
    requests = cache._cache.n_req
    misses = round(miss_ratio * requests)
    print(json.dumps({"seconds": seconds, "requests": requests, "misses": misses}))


if __name__ == "__main__":
    main()
