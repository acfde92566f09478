import subprocess
import sys

STOPPED_BEFORE_EXEC = """
import os, signal, subprocess
from sdmtd.engine.children import waking_new_children

stop = lambda: os.kill(os.getpid(), signal.SIGSTOP)
with waking_new_children():
    child = subprocess.Popen(["echo", "ran"], preexec_fn=stop)
child.wait()
"""


def test_a_child_that_is_stopped_before_its_exec_still_starts():
    command = [sys.executable, "-c", STOPPED_BEFORE_EXEC]
    assert subprocess.check_output(command, timeout=60) == b"ran\n"
