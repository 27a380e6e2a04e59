"""Walker's alias method, which draws one of any number of outcomes in constant time.

The unit interval is cut into one equal cell per outcome. Each cell is shared between its own
outcome and one other, its alias, so that every outcome gets its probability in all.
"""

import numpy as np

#: The two entries of a cell: the share that its own outcome takes, and the alias.
_OWN_SHARE = 0
_ALIAS = 1


def alias_tables(probabilities: np.ndarray) -> np.ndarray:
    """Return a table for each row of ``probabilities``, indexed [row, cell, entry]."""
    tables = np.ones((*probabilities.shape, 2))
    for table, row in zip(tables, probabilities, strict=True):
        # The probability that each outcome has yet to place, in units of one cell.
        unplaced = (row / row.mean()).tolist()
        small = [outcome for outcome, amount in enumerate(unplaced) if amount < 1]
        large = [outcome for outcome, amount in enumerate(unplaced) if amount >= 1]
        while small and large:
            # A large outcome fills up the cell of a small one.
            cell = small.pop()
            alias = large.pop()
            table[cell, _OWN_SHARE] = unplaced[cell]
            table[cell, _ALIAS] = alias
            unplaced[alias] -= 1 - unplaced[cell]
            if unplaced[alias] < 1:
                small.append(alias)
            else:
                large.append(alias)
    return tables


def alias_draw(tables: np.ndarray, row: int, uniform: float) -> int:
    """Return the outcome for a ``uniform`` number in [0, 1), from one row of `alias_tables`."""
    position = uniform * tables.shape[1]
    cell = int(position)
    # Reading the alias before the comparison lets compiled code choose without a branch.
    alias = int(tables[row, cell, _ALIAS])
    return cell if position - cell < tables[row, cell, _OWN_SHARE] else alias
