"""Compiling on a second core, while a first fit imports PyMC and compiles its other kernels.

Nothing waits for this. Whatever is not in the cache by the time it is needed is compiled as usual.
"""

import gc
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
from numba import typeof

from bayes_assess.engine import cache
from bayes_assess.parallel import available_cores


@contextmanager
def head_start() -> Iterator[subprocess.Popen[bytes] | None]:
    """If nothing has been compiled yet, run the second process for as long as the block lasts."""
    other = None
    with ExitStack() as stack:
        with suppress(OSError, RuntimeError):
            if not cache.folder().exists() and available_cores() > 1:
                command = [sys.executable, "-P", "-m", __name__]
                other = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
                stack.callback(other.terminate)
        yield other


def _compile() -> None:
    """Only a production fit is so short that its kernels matter. The machine serves every fit.

    The particle filter takes longest, so it goes first.
    """
    from bayes_assess.dynamics.production import particles
    from bayes_assess.engine import machine

    vector, table, whole = np.zeros(1), np.zeros((1, 1)), np.zeros(1, np.int64)
    # As `models.production.proposal.States.draw` passes them.
    arguments = table, vector, table, table, table, whole, vector, 1, np.random.default_rng()
    particles.draw.compile(tuple(map(typeof, arguments)))
    machine.run.compile((typeof(whole), typeof(table)))


if __name__ == "__main__":
    gc.disable()
    _compile()
