"""An indexed binary min-heap of nodes, ordered by an array of keys, with decrease-key.

``positions[node]`` is the index of the node in ``heap``, or -1 if it is absent. The caller stores the heap size.
"""

from dualsieve._runtime.jit import inline
from dualsieve._runtime.types import Floats, Index, Ints


@inline
def push_or_decrease(heap: Ints, positions: Ints, keys: Floats, size: int, node: Index) -> int:
    """Insert ``node``, or sift it up after its key has decreased. Return the new heap size."""
    index = positions[node]
    if index < 0:
        index = size
        size += 1
    key = keys[node]
    while index > 0 and keys[heap[(index - 1) >> 1]] > key:
        heap[index] = heap[(index - 1) >> 1]
        positions[heap[index]] = index
        index = (index - 1) >> 1
    heap[index] = node
    positions[node] = index
    return size


@inline
def pop_min(heap: Ints, positions: Ints, keys: Floats, size: int) -> int:
    """Remove and return the node of minimum key from a heap of ``size`` nodes."""
    top = heap[0]
    size -= 1
    last = heap[size]
    key = keys[last]
    index = 0
    while 2 * index + 1 < size:
        child = 2 * index + 1
        child += child + 1 < size and keys[heap[child + 1]] < keys[heap[child]]
        if keys[heap[child]] >= key:
            break
        heap[index] = heap[child]
        positions[heap[index]] = index
        index = child
    heap[index] = last
    positions[last] = index
    positions[top] = -1
    return top
