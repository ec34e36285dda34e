from libc.stdint cimport uint8_t, uint64_t


cdef extern from "pair/kernels.h" nogil:
    ctypedef bint bool

    struct constant:
        double hi
        double lo

    struct model:
        double rate
        double temperature
        constant omega_sq[2]
        constant gamma[2]
        constant omega_sq_gap
        constant gamma_gap
        constant chi[4][2]
        constant mean
        constant skew
        constant p[2]
        constant c[3]
        constant r
        constant at_mean[2]
        constant delta[6]

    enum action:
        COMPUTE, CONTINUE, FILL_WITH_NAN, LEAVE_UNSETTLED

    enum:
        MAX_RULES, MAX_COLLISIONS

    struct plan:
        int rules
        double last[MAX_RULES]
        uint64_t code[MAX_RULES]

    struct labels:
        int real_roots
        int slots[4]

    uint64_t rule_code(const labels *wanted, bint skew_is_negative, action what)

    struct rates:
        const double *hi[4]
        const double *lo[4]

    struct chart:
        int collisions
        double below[MAX_COLLISIONS]
        double not_above[MAX_COLLISIONS]
        labels stretch[MAX_COLLISIONS + 1]

    enum keep:
        KEEP_BEAD, KEEP_POSITIONS, KEEP_POSITION

    struct reduction:
        keep keep
        int bead
        double ratio
        bint is_complex
        bint projected
        double *closure
        double *drift
        double *diffusion
        uint8_t *valid
        uint8_t *realizable

    enum ending:
        FIRST_COLLISION, END_OF_BEAD, END_OF_POSITIONS, END_OF_X1, END_OF_X2

    ctypedef struct sf_kernels:
        int (*eigenvalues)(
            const model *, const plan *, const double *, int, double *, int *
        ) noexcept nogil
        int (*reduce)(
            const model *, const plan *, const double *, int, const reduction *, int *
        ) noexcept nogil
        int (*discriminant)(
            const model *, const double *, int, double *, double *, double *, int *
        ) noexcept nogil
        bool (*chart)(const rates *, chart *) noexcept nogil
        int (*map_eigenvalues)(const rates *, const double *, int, double *, int *) noexcept nogil
        int (*critical_coupling)(const rates *, ending, int, double *, int *) noexcept nogil

    const sf_kernels *sf_kernels_for(int variant)
