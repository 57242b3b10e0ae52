"""Running a PyTensor graph, and its gradient, without compiling it. Nothing here knows of fish.

Compiling a graph takes far longer than most fits. Instead, `translate` turns it into a tape: a list
of scalar operations and kernel calls. One small compiled `machine` runs any tape forwards and
backwards. Only the machine and the kernels are ever compiled, once for all models and all sizes.

This is the one package that goes beneath the public interfaces of Numba, nutpie and PyMC.
"""
