"""Sorting a box's thresholds by their keys: a bucket sort, which a Shell sort finishes.

Keys are mostly spread evenly. With as many buckets as keys, one pass of insertion sort then does the rest, and the
whole takes linear time. The wider strides of the Shell sort are only for keys that crowd into a few buckets.
"""

from udbench.core.numbers import Ints
from udbench.solvers.bounds.pairs.workspace import Thresholds
from udbench.solvers.kernels.jit import kernel, unsigned

_CROWDED = 12  # the widest stride is about the size of the fullest bucket, divided by this


@kernel(inline=True)
def sort_thresholds(thresholds: Thresholds, count: int, end_of_keys: int) -> None:
    """Fill `sorted_key` and `sorted_size` from the first `count` thresholds, whose keys are below `end_of_keys`."""
    fullest = _put_into_buckets(thresholds, count, end_of_keys)

    # Knuth's strides are 1, 4, 13, 40 and so on.
    stride = 1
    while stride < fullest // _CROWDED:
        stride = 3 * stride + 1

    while stride:
        _insertion_sort(thresholds.sorted_key, thresholds.sorted_size, unsigned(count), unsigned(stride))
        stride //= 3


@kernel(inline=True)
def _put_into_buckets(thresholds: Thresholds, count: int, end_of_keys: int) -> int:
    """Copy the thresholds to the sorted arrays, bucket by bucket. Return the size of the fullest bucket."""
    start = thresholds.bucket_start
    buckets_per_key = count / (end_of_keys + 1.0)

    # Each bucket's size is counted in the place after its own, so that running sums give the starts.
    start[: count + 2] = 0
    for k in range(unsigned(count)):
        bucket = unsigned(thresholds.key[k] * buckets_per_key)
        start[bucket + unsigned(1)] += 1

    fullest = 0
    for bucket in range(unsigned(count)):
        fullest = max(fullest, start[bucket + unsigned(1)])
        start[bucket + unsigned(1)] += start[bucket]

    for k in range(unsigned(count)):
        bucket = unsigned(thresholds.key[k] * buckets_per_key)
        place = unsigned(start[bucket])
        thresholds.sorted_key[place] = thresholds.key[k]
        thresholds.sorted_size[place] = thresholds.size[k]
        start[bucket] += 1
    return fullest


@kernel(inline=True)
def _insertion_sort(keys: Ints, sizes: Ints, count: int, stride: int) -> None:
    """Sort each run of keys that are `stride` places apart. The sizes move with their keys."""
    for k in range(stride, count):
        key = keys[k]
        size = sizes[k]

        place = k
        while place >= stride and keys[place - stride] > key:
            keys[place] = keys[place - stride]
            sizes[place] = sizes[place - stride]
            place -= stride

        keys[place] = key
        sizes[place] = size
