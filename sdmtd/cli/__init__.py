"""The sdmtd command."""

import os

# Before numpy loads. Its BLAS would start a thread for each core, and we have no use for them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
