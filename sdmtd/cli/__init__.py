"""The sdmtd command."""

import gc
import os

# Before numpy loads. Its BLAS would start a thread for each core, and we have no use for them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Imports make many objects and no garbage; collecting less often shortens every start.
gc.set_threshold(100_000)
