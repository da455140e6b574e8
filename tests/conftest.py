import os
import signal

import pytest

# Test processes share the cores, and BLAS threads that wait for one make small matrices very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["page_fixtures"]


def pytest_addoption(parser):
    parser.addoption("--lanes", type=int, choices=[2, 4], help="compile for a processor with shorter vectors")


def pytest_configure(config):
    # A shell's background job starts with Ctrl-C ignored, and the tests that press it would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if lanes := config.getoption("--lanes"):
        from sirph.engine import jit

        absent = (
            ("avx512", "avx10", "evex", "amx")
            if lanes == 4
            else ("avx", "evex", "amx", "fma", "f16c", "v", "sm", "sha512", "xop")
        )
        features = jit._features()
        features.update({name: False for name in features if name.startswith(absent)})
        if jit.lane_count() != lanes:
            pytest.exit(f"this processor has no {lanes} lanes", returncode=0)


def pytest_report_header():
    from sirph.engine.jit import lane_count

    return f"lanes: {lane_count()}"


@pytest.fixture(scope="session")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected
