"""The pairs of individuals at each lag on a mesh, by Fourier transforms in little memory.

The autocorrelation of a map is the inverse transform of its power spectrum. The whole spectrum of
the padded map is never held. Only the transform along the last axis is, and the other axes are
transformed and inverted a slab at a time.

Only distance matters, so a lag is pooled with its mirror images along every axis. Their mean is
the real part of each inverse transform, at the lags from 0 up.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from ecoabm._support import threads

#: The cells of one slab, roughly. It fits in a processor's cache, and lets Ctrl-C have its turn.
_CELLS_PER_SLAB = 2**17
#: A transform of no more cells than this is run on one thread.
_MAX_CELLS_FOR_ONE_THREAD = 2**16
_BYTES_PER_REAL = 8
_BYTES_PER_COMPLEX = 16

Shape = tuple[int, ...]


def pairs_by_lag(individuals: np.ndarray, padded_shape: Shape, n_lags: Shape) -> np.ndarray:
    """Return the ordered pairs of different individuals, indexed by absolute lag along each axis.

    Args:
        individuals: The number in each cell of a mesh with three axes.
        padded_shape: The sides of the torus round which lags wrap. Added cells are empty.
        n_lags: How many lags to return along each axis, from 0 to at most halfway round.
    """
    # A real transform halves its axis, which should therefore be the longest.
    axes = np.argsort(padded_shape, kind="stable")
    pairs = _pairs_with_longest_axis_last(
        individuals.transpose(axes),
        tuple(padded_shape[axis] for axis in axes),
        tuple(n_lags[axis] for axis in axes),
    )
    pairs[0, 0, 0] -= individuals.sum()  # Each individual was paired with itself.
    return pairs.transpose(np.argsort(axes))


def bytes_needed(shape: Shape, padded_shape: Shape, n_lags: Shape) -> int:
    """Return the peak memory of `pairs_by_lag` for a mesh of ``shape``, its input included."""
    longest = np.argsort(padded_shape, kind="stable")[-1]
    n_frequencies = padded_shape[longest] // 2 + 1
    n_rows = math.prod(shape) // shape[longest]
    n_rows_of_lags = math.prod(n_lags) // n_lags[longest]
    n_reals = math.prod(shape) + n_rows_of_lags * n_frequencies + math.prod(n_lags)
    return _BYTES_PER_COMPLEX * n_rows * n_frequencies + _BYTES_PER_REAL * n_reals


def _pairs_with_longest_axis_last(
    individuals: np.ndarray, padded_shape: Shape, n_lags: Shape
) -> np.ndarray:
    workers = 1
    if math.prod(padded_shape) > _MAX_CELLS_FOR_ONE_THREAD:
        workers = threads.count()
    with fft.set_workers(workers):
        spectra = _correlation_spectra(individuals, padded_shape, n_lags)
        length = padded_shape[2]
        images = [_mirror_images(n, side) for n, side in zip(n_lags, padded_shape, strict=True)]
        pairs = np.empty(n_lags, np.int64)
        for rows in _slabs(n_lags[1], n_lags[0] * length):
            means = fft.irfft(spectra[:, rows], length)[..., : n_lags[2]]
            n_images = images[0][:, None, None] * images[1][rows, None] * images[2]
            pairs[:, rows] = np.rint(means * n_images)
    return pairs


def _correlation_spectra(individuals: np.ndarray, padded_shape: Shape, n_lags: Shape) -> np.ndarray:
    """Return the autocorrelation by lag along the first two axes, and frequency along the last."""
    n_layers, n_rows, _ = individuals.shape
    length = padded_shape[2]
    n_frequencies = length // 2 + 1
    row_spectra = np.empty((n_layers, n_rows, n_frequencies), complex)
    for rows in _slabs(n_rows, n_layers * length):
        row_spectra[:, rows] = fft.rfft(individuals[:, rows], length)

    other_axes = [axis for axis in (0, 1) if padded_shape[axis] > 1]
    spectra = np.empty((n_lags[0], n_lags[1], n_frequencies))
    for frequencies in _slabs(n_frequencies, padded_shape[0] * padded_shape[1]):
        slab = row_spectra[..., frequencies]
        for axis in other_axes:
            slab = fft.fft(slab, padded_shape[axis], axis=axis)
        power = slab.real**2 + slab.imag**2
        for axis in other_axes:
            power = fft.rfft(power, axis=axis, norm="forward").real
        spectra[..., frequencies] = power[: n_lags[0], : n_lags[1]]
    return spectra


def _mirror_images(n_lags: int, period: int) -> np.ndarray:
    """Return how many lags each absolute lag stands for: 2, but 1 at 0 and halfway round."""
    is_own_opposite = 2 * np.arange(n_lags) % period == 0
    return np.where(is_own_opposite, 1, 2)


def _slabs(length: int, cells_per_index: int) -> Iterator[slice]:
    """Cut an axis into slices of about `_CELLS_PER_SLAB` cells."""
    step = max(1, _CELLS_PER_SLAB // cells_per_index)
    for start in range(0, length, step):
        yield slice(start, start + step)
