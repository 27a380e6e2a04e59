"""Python's built-in functions and methods, written in Python to be compiled along with a rule.

They go through the same compiler as the rule, so their numbers behave as the rule's own do. None
has default arguments; `prelude_calls` says which function serves which form of a call.
"""

import math
from typing import Any

import numpy as np

# The compiler generates the code of these four itself.


def rounding_error(total: Any, item: Any) -> float:
    """What ``total + item`` loses to rounding, if both are Python's floats; otherwise 0."""
    raise NotImplementedError


def corrected(total: Any, error: float) -> Any:
    """``total + error`` if the total is one of Python's floats; otherwise the total."""
    raise NotImplementedError


def not_none(value: Any) -> Any:
    """A value that may be None, where it is known not to be."""
    raise NotImplementedError


def empty_array_for(items: Any) -> Any:
    """An array with the length of a list of numbers, and the dtype that NumPy would give it."""
    raise NotImplementedError


# Reductions


def sum_from(items: Any, start: Any) -> Any:
    total = start
    for item in items:
        total = total + item
    return total


def compensated_sum_from(items: Any, start: Any) -> Any:
    """Neumaier's summation, which ``sum`` uses from Python 3.12 on."""
    total = start
    error = 0.0
    for item in items:
        error += rounding_error(total, item)
        total = total + item
    return corrected(total, error)


def product_from(items: Any, start: Any) -> Any:
    product = start
    for item in items:
        product = product * item
    return product


def any_of(items: Any) -> bool:
    for item in items:  # noqa: SIM110 - this is any()
        if item:
            return True
    return False


def all_of(items: Any) -> bool:
    for item in items:  # noqa: SIM110 - this is all()
        if not item:
            return False
    return True


def first_of(items: Any) -> Any:
    for item in items:
        return item
    raise StopIteration


def first_or(items: Any, default: Any) -> Any:
    for item in items:
        return item
    return default


def itself(item: Any) -> Any:
    return item


def extreme_of(items: Any, key: Any, highest: bool) -> Any:
    """``max`` or ``min``: the first item whose key no other exceeds."""
    best = None
    best_key = None
    for item in items:
        item_key = key(item)
        if best_key is None or (item_key > best_key if highest else item_key < best_key):
            best = item
            best_key = item_key
    if best_key is None:
        raise ValueError("min() or max() of an empty sequence; give it a default=")
    return not_none(best)


def extreme_or(items: Any, key: Any, default: Any, highest: bool) -> Any:
    best = default
    best_key = None
    for item in items:
        item_key = key(item)
        if best_key is None or (item_key > best_key if highest else item_key < best_key):
            best = item
            best_key = item_key
    return best


def reduce_from(function: Any, items: Any, initial: Any) -> Any:
    result = initial
    for item in items:
        result = function(result, item)
    return result


def reduce_of(function: Any, items: Any) -> Any:
    result = None
    for item in items:
        result = item if result is None else function(not_none(result), item)
    if result is None:
        raise TypeError("reduce() of an empty sequence with no initial value")
    return not_none(result)


# Lists


def list_of(items: Any) -> Any:
    result = []
    for item in items:
        result.append(item)
    return result


def mapped(function: Any, items: Any) -> Any:
    result = []
    for item in items:
        result.append(function(item))
    return result


def reversed_of(items: Any) -> Any:
    return list_of(items)[::-1]


def joined(first: Any, second: Any) -> Any:
    result = []
    for item in first:
        result.append(item)
    for item in second:
        result.append(item)
    return result


def extend(items: Any, more: Any) -> None:
    for item in list_of(more):
        items.append(item)


def extended(items: Any, more: Any) -> Any:
    extend(items, more)
    return items


def array_of(items: Any) -> Any:
    array = empty_array_for(items)
    for position, item in enumerate(items):
        array[position] = item
    return array


def array_as(items: Any, dtype: Any) -> Any:
    array = np.empty(len(items), dtype)
    for position, item in enumerate(items):
        array[position] = item
    return array


def copy_of(array: Any) -> Any:
    return array.copy()


def copy_as(array: Any, dtype: Any) -> Any:
    return np.array(array).astype(dtype)


def contains(items: Any, wanted: Any) -> bool:
    for item in items:  # noqa: SIM110 - a generator would compile to this
        if item == wanted:
            return True
    return False


def count(items: Any, wanted: Any) -> int:
    total = 0
    for item in items:
        if item == wanted:
            total += 1
    return total


def index(items: Any, wanted: Any) -> int:
    for position, item in enumerate(items):
        if item == wanted:
            return position
    raise ValueError("the item is not in the sequence")


def remove(items: Any, wanted: Any) -> None:
    items.pop(index(items, wanted))


def sorted_of(items: Any, key: Any, reverse: Any) -> Any:
    values = []
    for item in items:
        values.append(item)
    keys = []
    for value in values:
        keys.append(key(value))
    result = []
    for position in stable_order(keys, reverse):
        result.append(values[position])
    return result


def sort(items: Any, key: Any, reverse: Any) -> None:
    keys = []
    for item in items:
        keys.append(key(item))
    values = items.copy()
    for place, position in enumerate(stable_order(keys, reverse)):
        items[place] = values[position]


def stable_order(keys: Any, reverse: Any) -> Any:
    """The positions that sort ``keys``, by a bottom-up merge sort. Ties keep their order."""
    size = len(keys)
    order = list_of(range(size))
    for key in keys:
        if key != key:
            raise ValueError("NaN has no place in an order, so a compiled rule cannot sort it")
    merged = order.copy()
    width = 1
    while width < size:
        for start in range(0, size, 2 * width):
            middle = min(start + width, size)
            end = min(start + 2 * width, size)
            left = start
            right = middle
            for place in range(start, end):
                if left == middle or right == end:
                    takes_right = left == middle
                elif reverse:
                    takes_right = bool(keys[order[left]] < keys[order[right]])
                else:
                    takes_right = bool(keys[order[right]] < keys[order[left]])
                if takes_right:
                    merged[place] = order[right]
                    right += 1
                else:
                    merged[place] = order[left]
                    left += 1
        order, merged = merged, order
        width *= 2
    return order


def argsort_without_ties(values: Any) -> Any:
    """NumPy's default sort orders equal values differently from one processor to the next."""
    order = np.argsort(values, kind="mergesort")
    for position in range(1, len(order)):
        if values[order[position - 1]] == values[order[position]]:
            raise ValueError("argsort met equal values, whose order needs kind='stable'")
    return order


def pairwise_sum(values: Any) -> Any:
    """The sum of a line of floats in NumPy's order: in halves, down to blocks of at most 128."""
    # A stack of the ranges still to add up; a size of -1 marks where two sums are to be joined.
    pending = [(0, len(values))]
    sums = [0.0]
    while pending:
        start, size = pending.pop()
        if size < 0:
            right = sums.pop()
            sums[-1] += right
        elif size <= 128:
            sums.append(block_sum(values, start, size))
        else:
            half = size // 2 - size // 2 % 8
            pending.append((0, -1))
            pending.append((start + half, size - half))
            pending.append((start, half))
    return sums[1]


def block_sum(values: Any, start: int, size: int) -> float:
    """Eight running sums, which are joined in pairs, and then what is left over."""
    total = 0.0
    end = start + size - size % 8
    if size >= 8:
        low = lane(values, start, end) + lane(values, start + 1, end)
        low += lane(values, start + 2, end) + lane(values, start + 3, end)
        high = lane(values, start + 4, end) + lane(values, start + 5, end)
        high += lane(values, start + 6, end) + lane(values, start + 7, end)
        total = low + high
    for position in range(end, start + size):
        total += float(values[position])
    return total


def lane(values: Any, start: int, end: int) -> float:
    total = 0.0
    for position in range(start, end, 8):
        total += float(values[position])
    return total


def array_sum(values: Any) -> Any:
    size = len(values)
    return np.float64(block_sum(values, 0, size) if size <= 128 else pairwise_sum(values))


def array_mean(values: Any) -> Any:
    return array_sum(values) / len(values)


def stable_argsort(values: Any) -> Any:
    return np.argsort(values, kind="mergesort")


# Numbers


def equal_or_both_none(first: Any, second: Any) -> bool:
    if first is None or second is None:
        return first is None and second is None
    return bool(not_none(first) == not_none(second))


def truth_of_optional(value: Any) -> bool:
    return value is not None and bool(not_none(value))


def is_instance_unless_none(value: Any, classes: Any) -> bool:
    return value is not None and isinstance(not_none(value), classes)


def same_int(first: Any, second: Any) -> bool:
    """``is`` between ints. Python keeps one object for each small int, and many for the others."""
    if first == second and not -5 <= first <= 256:
        raise ValueError("`is` between large numbers depends on where they are stored; use ==")
    return bool(first == second)


def quotient_and_remainder(dividend: Any, divisor: Any) -> Any:
    return dividend // divisor, dividend % divisor


def log_to_base(number: Any, base: Any) -> float:
    return math.log(number) / math.log(base)


def round_whole(number: Any, digits: Any) -> Any:
    """``round`` of an int, or of a float to tens or more: a tie goes to the even multiple."""
    if digits >= 0:
        return +number
    unit = int(10**-digits)
    quotient, remainder = divmod(abs(number), unit)
    if 2 * remainder > unit or (2 * remainder == unit and quotient % 2 == 1):
        quotient += 1
    return -quotient * unit if number < 0 else quotient * unit


def round_real(number: float, digits: Any) -> float:
    """``round`` of a float, which Python does on its exact decimal value."""
    if not math.isfinite(number):
        return number
    if digits < 0:
        return round_whole(number, digits)
    if digits > 22:
        raise ValueError("a compiled rule rounds to at most 22 decimals")
    scale = 10.0**digits
    scaled = number * scale
    if abs(scaled) >= 2.0**53:
        return number
    nearest = float(np.rint(scaled))
    # Only a tie can have been made by rounding the product. What that lost then decides.
    lost = product_error(number, scale)
    if abs(scaled - nearest) == 0.5 and lost != 0:
        nearest = scaled + math.copysign(0.5, lost)
    return nearest / scale


def round_as_numpy(number: Any, digits: int) -> Any:
    scale = 10.0 ** abs(digits)
    if digits < 0:
        return np.rint(number / scale) * scale
    return np.rint(number * scale) / scale


def product_error(first: float, second: float) -> float:
    """What ``first * second`` loses to rounding, by Dekker's splitting into halves of 26 bits."""
    first_high = first * 134217729.0
    first_high -= first_high - first
    first_low = first - first_high
    second_high = second * 134217729.0
    second_high -= second_high - second
    second_low = second - second_high
    error = first_high * second_high - first * second
    error += first_high * second_low
    error += first_low * second_high
    return error + first_low * second_low
