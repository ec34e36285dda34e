"""Follows the four branch labels through a model's collisions."""

cdef enum:
    BRANCH_COUNT = 4
    MAX_STRETCHES = 6  # Δ(k) has degree five


cdef class Tracker:
    """The slot of each branch on each stretch of k between collisions.

    Four real roots descend through the slots. Otherwise slots 0 and 1 hold one real factor's
    roots and slots 2 and 3 the other's, which are complex.
    """

    cdef int stretches
    cdef int real_roots[MAX_STRETCHES]
    cdef int slot[MAX_STRETCHES][BRANCH_COUNT]

    def __init__(self, first_slots, moves, real_roots):
        cdef int stretch, branch
        self.stretches = len(real_roots)
        if not len(moves) + 1 == self.stretches <= MAX_STRETCHES:
            raise ValueError("a model has one more stretch than collisions, and at most six")
        for stretch in range(self.stretches):
            self.real_roots[stretch] = real_roots[stretch]
            for branch in range(BRANCH_COUNT):
                if stretch == 0:
                    self.slot[0][branch] = first_slots[branch]
                else:
                    self.slot[stretch][branch] = moves[stretch - 1][self.slot[stretch - 1][branch]]

    def slots(self, int stretch):
        """The slot of each branch."""
        if not 0 <= stretch < self.stretches:
            raise IndexError(stretch)
        return tuple(self.slot[stretch])

    def first_open_stretch(self, branches):
        """The first stretch where `branches` lack the conjugate of one of them, or None."""
        cdef int stretch, slot
        for stretch in range(self.stretches):
            slots = self.slots(stretch)
            kept = [slots[branch] for branch in branches]
            for slot in kept:
                if slot >= self.real_roots[stretch] and slot ^ 1 not in kept:
                    return stretch
        return None
