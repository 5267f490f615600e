"""What the command sets for its whole process."""

import os
import subprocess
import sys


def test_every_blas_gets_one_thread_before_numpy_is_imported():
    names = ["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
    code = (
        "import os, sys, crnsa.cli.process as process; process.set_up_process(); "
        f"print('numpy' in sys.modules, *map(os.getenv, {names}))"
    )
    environment = os.environ | dict.fromkeys(names, "8")
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.split() == ["False", "1", "1", "1"]
