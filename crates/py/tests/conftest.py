import numpy as np
import pytest


@pytest.fixture(scope="session")
def keys():
    """Enough requests for several batches."""
    return np.random.default_rng(1).zipf(1.2, 100_000) % 5_000


@pytest.fixture(scope="session")
def sizes(keys):
    return keys % 97 * 10 + 1


@pytest.fixture(scope="session")
def trace(tmp_path_factory, keys, sizes):
    """A CSV of `keys` and `sizes`."""
    path = tmp_path_factory.mktemp("trace") / "zipf.csv"
    np.savetxt(path, np.column_stack([keys, sizes]), "%d", ",", header="key,size", comments="")
    return str(path)


@pytest.fixture
def traces(tmp_path):
    """Four small files with different counts."""
    paths = [str(tmp_path / f"{seed}.keys") for seed in range(4)]
    for seed, path in enumerate(paths):
        np.savetxt(path, np.random.default_rng(seed).zipf(1.3, 2_000 + seed), "%d")
    return paths


@pytest.fixture
def damaged(tmp_path):
    path = tmp_path / "damaged.csv"
    path.write_text("key,size\na,1\nb,many\nc,3\n")
    return str(path)
