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
    """The machine serves every fit. Only a production fit is so short that its kernels matter."""
    from bayes_assess.engine import machine

    machine.run.compile((typeof(np.zeros(1, np.int64)), typeof(np.zeros((1, 1)))))
    machine.callbacks()

    from bayes_assess.dynamics.production.ops import states
    from bayes_assess.engine import calls

    calls.backward(states)
    calls.forward(states)


if __name__ == "__main__":
    gc.disable()
    _compile()
