"""A random walk as a sum of independent cosine waves, which a sampler finds easier."""

import numpy as np


def cosine_basis(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return orthonormal cosines, and the SDs that make their sum a walk with unit steps."""
    frequency = np.pi * np.arange(1, size) / size
    basis = np.sqrt(2 / size) * np.cos(np.outer(np.arange(size) + 0.5, frequency))
    return basis, 0.5 / np.sin(frequency / 2)
