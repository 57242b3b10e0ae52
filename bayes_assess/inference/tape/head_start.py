"""Compiling the machine on a second core, while a first fit imports PyMC and compiles its kernels.

Nothing waits for this. Whatever is not in the cache by the time it is needed is compiled as usual.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bayes_assess.dynamics import cache
from bayes_assess.inference.tasks import available_cores


@contextmanager
def head_start() -> Iterator[None]:
    """If nothing has been compiled yet, run the second process for as long as the block lasts."""
    if cache.folder().exists() or available_cores() < 2:
        yield
        return
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], stderr=subprocess.DEVNULL
    ) as other:
        try:
            yield
        finally:
            other.terminate()


if __name__ == "__main__":
    from numba import typeof

    from bayes_assess.inference.tape import machine

    machine.run.compile((typeof(np.zeros(1, np.int64)), typeof(np.zeros((1, 1)))))
    machine.callbacks()
