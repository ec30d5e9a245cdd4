"""The best-move descent, on a working set of the points near a boundary."""

from .convergence cimport PASSES_PER_ROUND, Pass, converge
from .moves cimport Move, best_move
from .partition cimport Partition
from .workers cimport BLOCK_ROWS
from .working_set cimport WorkingSet


def improve(Partition partition, Py_ssize_t max_passes):
    return bool(converge(BestMove(partition), max_passes, PASSES_PER_ROUND + partition.points.n))


cdef class BestMove(Pass):
    cdef WorkingSet working_set

    def __init__(self, Partition partition):
        super().__init__(partition)
        self.working_set = WorkingSet(partition)

    cdef int run(self) except -1 nogil:
        if self.working_set.ready():
            return move_leader(self.partition, self.working_set)
        return move_best_of_all(self.partition)


cdef int move_leader(Partition partition, WorkingSet working_set) except -1 nogil:
    cdef Py_ssize_t i, source, target, member = working_set.leader()
    while member >= 0:
        i = working_set.members[member].point
        source, target = partition.labels[i], best_move(partition, i, partition.worker).target
        if target >= 0:
            partition.move(i, target)
            working_set.moved(member, source, target)
            return True
        working_set.losses[member] = 0.0  # its gain is within the rounding margin
        partition.worker.spend(working_set.n_members)
        member = working_set.leader()
    return False


cdef int move_best_of_all(Partition partition) except -1 nogil:
    """Do without the working set, when too many points are near a boundary to fit in it."""
    cdef Py_ssize_t c, count, chosen = -1, start = 0, n = partition.points.n
    cdef Move move, best = Move(0.0, -1)
    partition.bounds.follow()
    partition.bounds.weigh(&partition.masses[0], partition.worker)
    while start < n:
        count = partition.bounds.select(
            start, min(start + BLOCK_ROWS, n), &partition.labels[0], &partition.worker.rows[0]
        )
        count = partition.bounds.tighten(count, &partition.labels[0], partition.worker)
        for c in range(count):
            move = best_move(partition, partition.worker.rows[c], partition.worker)
            if move.gain > best.gain:
                chosen, best = partition.worker.rows[c], move
        partition.worker.spend(5 * BLOCK_ROWS + count * partition.centers.scan_cycles())
        start += BLOCK_ROWS
    if chosen >= 0:
        partition.move(chosen, best.target)
    return chosen >= 0
