import os

import pytest

# Test processes share the cores, and BLAS threads that wait for one make small matrices very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["page_fixtures"]


@pytest.fixture(scope="session")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected
