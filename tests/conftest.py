import os

# Test processes share the cores, and BLAS threads that wait for one make small matrices very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
