"""The order in which a period is solved.

Cells that read one another form a loop. A few cells of each loop are torn out, so that the others follow from
them in a chain, and Newton's method works on those few.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence, Set
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from housecon.errors import InputError, listing
from housecon.simulator.scalars import ScalarGraph


class Group(NamedTuple):
    """A simultaneous loop, as its torn cells and the chain that follows. With none torn, one cell or block."""

    torn: list[int]
    chain: list[int]


def groups(graph: ScalarGraph) -> list[Group]:
    """The cells and blocks by their numbers, each group after all that it needs."""
    system, cells = graph.system, graph.cells
    needs = [graph.needs[r if s is None else s] for r, s in zip(graph.residuals, graph.solutions, strict=True)]
    for instance in system.blocks:
        read = [graph.variable(name, c, 0) for name in instance.block.reads for c in instance.columns.tolist()]
        needs.append(frozenset[int]().union(*(graph.needs[register] for register in read)))
    found = []
    for members in _components(needs):
        first = members[0]
        if len(members) == 1 and first not in needs[first]:
            if first < len(cells) and graph.solutions[first] is None:
                relation, column = cells[first]
                cause = f"it cannot determine {system.cell(relation.variable, column)}, on which it does not depend."
                raise InputError(
                    cause, "Correct its `solves` or `regions`, or leave what it reads free.", relation.place
                )
            found.append(Group([], members))
        elif members[-1] >= len(cells):
            others = listing(dict.fromkeys(cells[n].relation.variable for n in members if n < len(cells)))
            cause = f"the block reads what depends on it in the same period ({others})."
            raise InputError(cause, "Lag one link of that loop.", system.blocks[members[-1] - len(cells)].place)
        else:
            torn = _tear(members, needs, {n for n in members if graph.solutions[n] is None})
            rest = set(members).difference(torn)
            found.append(Group(torn, list(TopologicalSorter({n: needs[n] & rest for n in rest}).static_order())))
    return found


def _components(needs: Sequence[Set[int]]) -> list[list[int]]:
    """The strongly connected components, each after those that it needs."""
    edges = np.array([(a, b) for a, read in enumerate(needs) for b in read], dtype=np.int32).reshape(-1, 2)
    matrix = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(len(needs), len(needs)))
    labels = connected_components(matrix, connection="strong")[1]
    members, sorter = defaultdict(list), TopologicalSorter[int](dict.fromkeys(labels.tolist(), ()))
    for number, label in enumerate(labels.tolist()):
        members[label].append(number)
    for later, earlier in labels[edges].tolist():
        if later != earlier:
            sorter.add(later, earlier)
    return [members[label] for label in sorter.static_order()]


def _tear(loop: Sequence[int], needs: Sequence[Set[int]], implicit: Set[int]) -> list[int]:
    """A few cells that break every cycle: by Levy and Low's reductions where they apply, else the best connected."""
    inside = set(loop)
    reads = {cell: inside.intersection(needs[cell]) | ({cell} & implicit) for cell in loop}
    readers: dict[int, set[int]] = {cell: set() for cell in loop}
    for cell in loop:
        for other in reads[cell]:
            readers[other].add(cell)

    def rank(cell: int) -> tuple[int, int, int]:
        ins, outs = len(reads[cell]), len(readers[cell])
        return (0, 0, cell) if cell in reads[cell] else (1, 0, -cell) if min(ins, outs) < 2 else (2, -ins * outs, cell)

    torn, queue = [], sorted(map(rank, loop))
    while queue:
        cell = abs((entry := heapq.heappop(queue))[2])
        if cell not in reads or entry != rank(cell):
            continue
        before, after = reads.pop(cell) - {cell}, readers.pop(cell) - {cell}
        bypass = entry[0] == 1
        torn += [] if bypass else [cell]
        for neighbours, links, beyond in ((before, readers, after), (after, reads, before)):
            for other in neighbours:
                links[other].discard(cell)
                links[other].update(beyond if bypass else ())
        for other in before | after:
            heapq.heappush(queue, rank(other))
    return sorted(torn)
