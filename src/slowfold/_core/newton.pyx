# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# slowfold: optimize
"""Newton's method on F(X) = Q_ek + Q_ee X - X (Q_kk + Q_ke X), in double precision.

X and F are double-doubles, and the Jacobian is a double. All is in rescaled units, with the state
ordered so that the kept variables come first. Matrices are flat, row by row. A name that ends in
`_lo` is the low part of a double-double, and one in `_mass` is the sum of its terms' moduli.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from .wide cimport add_exactly, add_product, dd, divide, largest, normalize, scalar, size

from .machine import in_ieee

# The sizes are constants only where a function is inlined, and then its loops are unrolled.
cdef extern from *:
    """
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """

cdef enum:
    STATE = 4
    CELLS = 4  # the most entries in a closure or a drift
    STENCIL = 6  # the nodes that a seed is interpolated from
    MAX_STEPS = 40  # next to a fold a step only halves the error
    MAX_ENCLOSURES = 4  # by then rounding, not the iteration, limits the accuracy

cdef enum Progress:
    FAILED
    MOVED
    ENCLOSED

cdef double EPS = 2.0**-52
cdef double ROUNDING = 8 * EPS  # of a short sum of products, or of a given eigenvalue
cdef double WIDE_ROUNDING = 2.0**-100  # of the same in double-double
cdef double UNDERFLOW = 2.0**-900
cdef double CLOSE = 2.0**-24  # a longer step is not worth trying to certify


cdef struct System:
    double q[STATE][STATE]
    double q_lo[STATE][STATE]


cdef inline bint invert(int n, const scalar* matrix, scalar* inverse) noexcept nogil:
    """Gauss-Jordan elimination in place, with partial pivoting. False if the matrix is singular."""
    cdef scalar factor
    cdef int pivots[CELLS]
    cdef int i, j, column, best
    for i in range(n * n):
        inverse[i] = matrix[i]
    for column in range(n):
        best = column
        for i in range(column + 1, n):
            if size(inverse[i * n + column]) > size(inverse[best * n + column]):
                best = i
        if inverse[best * n + column] == 0:
            return False
        pivots[column] = best
        for j in range(n if best != column else 0):
            factor = inverse[best * n + j]
            inverse[best * n + j], inverse[column * n + j] = inverse[column * n + j], factor
        factor, inverse[column * n + column] = 1 / inverse[column * n + column], 1
        for j in range(n):
            inverse[column * n + j] *= factor
        for i in range(n):
            if i != column:
                factor, inverse[i * n + column] = inverse[i * n + column], 0
                for j in range(n):
                    inverse[i * n + j] -= factor * inverse[column * n + j]
    for column in range(n - 1, -1, -1):
        for i in range(n if pivots[column] != column else 0):
            j, best = i * n + column, i * n + pivots[column]
            inverse[j], inverse[best] = inverse[best], inverse[j]
    return True


# The equations. `n` is the number of kept variables, passed apart so that loops can be unrolled.

cdef inline void drift_of(
    int n, const System* at, const scalar* x, const scalar* x_lo,
    scalar* drift, scalar* drift_lo, double* drift_mass,
) noexcept nogil:
    """M = Q_kk + Q_ke X."""
    cdef scalar total, total_lo
    cdef double mass
    cdef int i, j, e
    for i in range(n):
        for j in range(n):
            total, total_lo, mass = at.q[i][j], at.q_lo[i][j], fabs(at.q[i][j])
            for e in range(STATE - n):
                if at.q[i][n + e] != 0:
                    add_product[scalar](
                        &total, &total_lo, at.q[i][n + e], 0, x[e * n + j], x_lo[e * n + j]
                    )
                    mass += fabs(at.q[i][n + e]) * size(x[e * n + j])
            normalize(&total, &total_lo)
            drift[i * n + j], drift_lo[i * n + j], drift_mass[i * n + j] = total, total_lo, mass


cdef inline void linearize(
    int n, const System* at, const scalar* x, const scalar* x_lo,
    scalar* residual, double* residual_mass, scalar* jacobian, double* jacobian_mass,
) noexcept nogil:
    """F, and its derivative, the Sylvester operator H -> (Q_ee - X Q_ke) H - H M."""
    cdef scalar drift[CELLS]
    cdef scalar drift_lo[CELLS]
    cdef double drift_mass[CELLS]
    cdef scalar total, total_lo
    cdef double mass, q
    cdef int i, j, a, b, row, cells = n * (STATE - n)
    drift_of(n, at, x, x_lo, drift, drift_lo, drift_mass)
    for i in range(cells * cells):
        jacobian[i] = jacobian_mass[i] = 0
    for i in range(STATE - n):
        for j in range(n):
            row = i * n + j
            total, total_lo, mass = at.q[n + i][j], at.q_lo[n + i][j], fabs(at.q[n + i][j])
            for a in range(STATE - n):
                q = at.q[n + i][n + a]
                if q != 0:
                    add_product[scalar](
                        &total, &total_lo, q, at.q_lo[n + i][n + a], x[a * n + j], x_lo[a * n + j]
                    )
                    mass += fabs(q) * size(x[a * n + j])
                jacobian[row * cells + a * n + j] += q
                jacobian_mass[row * cells + a * n + j] += fabs(q)
                for b in range(n):
                    q = at.q[b][n + a]
                    if q != 0:
                        jacobian[row * cells + a * n + j] -= x[i * n + b] * q
                        jacobian_mass[row * cells + a * n + j] += size(x[i * n + b]) * fabs(q)
            for b in range(n):
                a = b * n + j
                add_product(
                    &total, &total_lo, -x[i * n + b], -x_lo[i * n + b], drift[a], drift_lo[a]
                )
                mass += size(x[i * n + b]) * drift_mass[a]
                jacobian[row * cells + i * n + b] -= drift[a]
                jacobian_mass[row * cells + i * n + b] += size(drift[a]) + 32 * EPS * drift_mass[a]
            residual[row], residual_mass[row] = total + total_lo, mass


cdef inline void drift_change(
    int n, const System* at, const double* radius, double* change
) noexcept nogil:
    """How far M can move when X moves by `radius`."""
    cdef int i, j, e
    for i in range(n):
        for j in range(n):
            change[i * n + j] = 0
            for e in range(STATE - n):
                change[i * n + j] += fabs(at.q[i][n + e]) * radius[e * n + j]


cdef inline void bound_remainder(
    int n, const System* at, const double* inverse_size, const double* defect,
    const double* radius, double* remainder,
) noexcept nogil:
    """|(I - Y J) H + Y (H Q_ke H)| for all |H| <= radius, where Y is the computed inverse of J."""
    cdef double change[CELLS]
    cdef double quadratic[CELLS]
    cdef int i, j, b, cells = n * (STATE - n)
    drift_change(n, at, radius, change)
    for i in range(STATE - n):
        for j in range(n):
            quadratic[i * n + j] = 0
            for b in range(n):
                quadratic[i * n + j] += radius[i * n + b] * change[b * n + j]
    for i in range(cells):
        remainder[i] = 0
        for j in range(cells):
            remainder[i] += (
                defect[i * cells + j] * radius[j] + inverse_size[i * cells + j] * quadratic[j]
            )


cdef inline Progress step_with(
    int n, const System* at, scalar* x, scalar* x_lo, double* error
) noexcept nogil:
    """One step. If ENCLOSED, a solution lies within `error` of the new X, entry by entry.

    The proof is Krawczyk's: H -> H - Y F(X + H) maps a box into itself, so it has a fixed point
    there. Unlike a bound on norms, it does not suffer when the entries differ widely in size.
    """
    cdef scalar residual[CELLS]
    cdef scalar step[CELLS]
    cdef scalar jacobian[CELLS * CELLS]
    cdef scalar inverse[CELLS * CELLS]
    cdef double residual_mass[CELLS]
    cdef double jacobian_mass[CELLS * CELLS]
    cdef double inverse_size[CELLS * CELLS]
    cdef double defect[CELLS * CELLS]
    cdef double radius[CELLS]
    cdef double remainder[CELLS]
    cdef scalar total
    cdef double mass
    cdef int i, j, a, cells = n * (STATE - n)

    linearize(n, at, x, x_lo, residual, residual_mass, jacobian, jacobian_mass)
    if not invert(cells, jacobian, inverse):
        return FAILED
    for i in range(cells):
        step[i] = 0
        for j in range(cells):
            step[i] -= inverse[i * cells + j] * residual[j]
        add_exactly(&x[i], &x_lo[i], step[i])
        normalize(&x[i], &x_lo[i])
    if not largest(x, cells) < INFINITY:
        return FAILED
    if largest(step, cells) > CLOSE * largest(x, cells):
        return MOVED

    for i in range(cells):
        error[i] = WIDE_ROUNDING * size(x[i])
        for j in range(cells):
            inverse_size[i * cells + j] = size(inverse[i * cells + j])
            error[i] += inverse_size[i * cells + j] * (
                ROUNDING * size(residual[j]) + WIDE_ROUNDING * residual_mass[j] + UNDERFLOW
            )
        for j in range(cells):
            total, mass = -1.0 if i == j else 0.0, 0
            for a in range(cells):
                total += inverse[i * cells + a] * jacobian[a * cells + j]
                mass += inverse_size[i * cells + a] * jacobian_mass[a * cells + j]
            defect[i * cells + j] = size(total) + ROUNDING * mass
        radius[i] = size(step[i]) + error[i]
    bound_remainder(n, at, inverse_size, defect, radius, remainder)
    for i in range(cells):
        radius[i] = 2 * radius[i] + 16 * remainder[i]
    bound_remainder(n, at, inverse_size, defect, radius, remainder)
    for i in range(cells):
        error[i] += remainder[i]
        if not size(step[i]) + error[i] < 0.9 * radius[i] < INFINITY:
            return MOVED
    return ENCLOSED


cdef Progress newton_step(
    int n, const System* at, scalar* x, scalar* x_lo, double* error
) noexcept nogil:
    if n == 1:
        return step_with(1, at, x, x_lo, error)
    return step_with(2, at, x, x_lo, error)


# What is made from a solution, and the tests that it must pass

cdef inline bint accurate(const scalar* x, const double* error, int count) noexcept nogil:
    return largest[double](error, count) <= EPS / 4 * largest(x, count) < INFINITY


cdef inline void enclose_drift(
    int n, const System* at, const scalar* x, const scalar* x_lo, const double* error,
    scalar* drift, scalar* drift_lo, double* drift_error,
) noexcept nogil:
    cdef double drift_mass[CELLS]
    cdef int i
    drift_of(n, at, x, x_lo, drift, drift_lo, drift_mass)
    drift_change(n, at, error, drift_error)
    for i in range(n * n):
        drift_error[i] += WIDE_ROUNDING * drift_mass[i]


cdef inline bint lacks_eigenvalues(
    int n, const scalar* drift, const double* error, const double complex* values
) noexcept nogil:
    """Whether det(value - M) is surely nonzero for each eliminated eigenvalue.

    A solution's drift has n of Q's eigenvalues, so they are then the kept ones.
    """
    cdef double complex determinant, other
    cdef double slack[CELLS]
    cdef double doubt, other_doubt
    cdef int i
    for i in range(n * n):
        slack[i] = error[i] + ROUNDING * size(drift[i])
    for i in range(STATE - n):
        determinant, doubt = values[i] - drift[0], slack[0] + ROUNDING * size(values[i])
        if n == 2:
            other, other_doubt = values[i] - drift[3], slack[3] + ROUNDING * size(values[i])
            doubt = doubt * (size(other) + other_doubt) + other_doubt * size(determinant)
            doubt += slack[1] * (size(drift[2]) + slack[2]) + slack[2] * size(drift[1])
            determinant = determinant * other - drift[1] * drift[2]
        if not size(determinant) > 2 * doubt + UNDERFLOW:
            return False
    return True


cdef inline void diffusion_of(
    int n, const scalar* drift, const scalar* drift_lo, const double* drift_error,
    const dd* covariance, scalar* diffusion, double* error,
) noexcept nogil:
    """Σ = -(M R + R Mᵀ)/2."""
    cdef scalar total, total_lo
    cdef double doubt
    cdef int i, j, a, side, cell
    cdef dd r
    for i in range(n):
        for j in range(i + 1):
            total, total_lo, doubt = 0, 0, 0
            for a in range(n):
                for side in range(2):
                    cell, r = (i if side else j) * n + a, covariance[a * n + (j if side else i)]
                    if r.hi != 0:
                        add_product[scalar](
                            &total, &total_lo, drift[cell], drift_lo[cell], r.hi, r.lo
                        )
                        doubt += (drift_error[cell] + WIDE_ROUNDING * size(drift[cell])) * r.hi
            diffusion[i * n + j] = diffusion[j * n + i] = -0.5 * (total + total_lo) + 0.0
            error[i * n + j] = error[j * n + i] = doubt / 2


cdef inline void sharpen_bead(
    const System* at, dd stiffness_det, const scalar* x, const scalar* x_lo, const double* error,
    scalar* drift, scalar* drift_lo, double* drift_error, scalar* cross, double* cross_error,
) noexcept nogil:
    """Ω² and Σ12 without the cancellation that stiff beads and a small k bring.

    With X = [[a, b], [c, d]] and s = k (d + γ' b), the eliminated modes' product is
    E = ω'² + k + s. Then Ω² = det(K)/E and Σ12 = -s/2E.
    """
    cdef double k = at.q[1][2], gamma = -at.q[3][3]
    cdef scalar factor = x[3], factor_lo = x_lo[3], s = 0, s_lo = 0
    cdef scalar product = -at.q[3][2], product_lo = -at.q_lo[3][2]
    add_product[scalar](&factor, &factor_lo, gamma, -at.q_lo[3][3], x[1], x_lo[1])
    normalize(&factor, &factor_lo)
    add_product[scalar](&s, &s_lo, k, 0, factor, factor_lo)
    add_product[scalar](&product, &product_lo, k, 0, factor, factor_lo)
    normalize(&product, &product_lo)
    cdef double s_error = UNDERFLOW + k * (
        error[3] + gamma * error[1] + 2 * WIDE_ROUNDING * (size(x[3]) + gamma * size(x[1]))
    )
    # `size` can be √2 too large, and the quotients' errors are of first order: hence the 2.
    cdef double share = 2 * (s_error - WIDE_ROUNDING * at.q[3][2]) / size(product) + WIDE_ROUNDING
    if not share < 0.125:
        return
    cross[0] = -0.5 * (s + s_lo) / product
    cross_error[0] = s_error / size(product) + (share + ROUNDING) * size(cross[0])
    cdef scalar minus_omega_sq = -stiffness_det.hi, minus_omega_sq_lo = -stiffness_det.lo
    divide(&minus_omega_sq, &minus_omega_sq_lo, product, product_lo)
    if 2 * share * size(minus_omega_sq) < drift_error[2]:
        drift[2], drift_lo[2] = minus_omega_sq, minus_omega_sq_lo
        drift_error[2] = 2 * share * size(minus_omega_sq)


cdef inline void sharpen_position(
    const System* at, const dd* omega_sq, int bead, scalar* x, scalar* x_lo, const double* error,
    scalar* drift, scalar* drift_lo, double* drift_error,
) noexcept nogil:
    """The drift α without the cancellation that a k far above ω² brings.

    The spring drops out of the beads' equations when they are added. With r the other bead's
    position, that leaves α = -(ω² + r ω'²)/(α + γ + r (α + γ')).
    """
    cdef int rate = 2 * bead, ratio = 1 - bead  # where α and r are in X
    cdef int own = 1 + rate, other = 2 + ratio  # and where the velocities are in the state
    cdef scalar top = -omega_sq[bead].hi, top_lo = -omega_sq[bead].lo
    cdef scalar bottom = x[rate], bottom_lo = x_lo[rate] - at.q_lo[own][own]
    cdef scalar factor = x[rate], factor_lo = x_lo[rate] - at.q_lo[other][other]
    cdef dd stiffness = omega_sq[1 - bead]
    add_product[scalar](&top, &top_lo, x[ratio], x_lo[ratio], -stiffness.hi, -stiffness.lo)
    add_exactly[scalar](&factor, &factor_lo, -at.q[other][other])
    normalize(&factor, &factor_lo)
    add_exactly[scalar](&bottom, &bottom_lo, -at.q[own][own])
    add_product(&bottom, &bottom_lo, x[ratio], x_lo[ratio], factor, factor_lo)
    normalize(&top, &top_lo)
    normalize(&bottom, &bottom_lo)
    cdef double r = size(x[ratio]) + error[ratio], alpha = size(x[rate])
    cdef double r_error = error[ratio] + 2 * WIDE_ROUNDING * r
    cdef double top_error = r_error * stiffness.hi + WIDE_ROUNDING * omega_sq[bead].hi + UNDERFLOW
    cdef double bottom_error = (
        error[rate] * (1 + r) + r_error * (alpha - at.q[other][other])
        + WIDE_ROUNDING * (alpha - at.q[own][own]) + UNDERFLOW
    )
    cdef double share = 2 * (top_error / size(top) + bottom_error / size(bottom)) + WIDE_ROUNDING
    if not share < 0.125:
        return
    divide(&top, &top_lo, bottom, bottom_lo)
    if 2 * share * size(top) < min(drift_error[0], error[rate]):
        x[rate] = drift[0] = top
        x_lo[rate] = drift_lo[0] = top_lo
        drift_error[0] = 2 * share * size(top)


cdef inline void sharpen_positions(
    const System* at, const scalar* drift, const scalar* drift_lo, const double* drift_error,
    scalar* diffusion, double* error,
) noexcept nogil:
    """Σ = sym((M + G)⁻¹), which does not cancel when a kept mode is very slow."""
    cdef scalar a[CELLS]
    cdef scalar a_lo[CELLS]
    cdef scalar determinant = 0, determinant_lo = 0, top, top_lo
    cdef int i
    for i in range(CELLS):
        a[i], a_lo[i] = drift[i], drift_lo[i]
    for i in range(2):
        add_exactly[scalar](&a[3 * i], &a_lo[3 * i], -at.q[2 + i][2 + i])
        a_lo[3 * i] -= at.q_lo[2 + i][2 + i]
        normalize(&a[3 * i], &a_lo[3 * i])
    add_product(&determinant, &determinant_lo, a[0], a_lo[0], a[3], a_lo[3])
    add_product(&determinant, &determinant_lo, -a[1], -a_lo[1], a[2], a_lo[2])
    normalize(&determinant, &determinant_lo)
    cdef double most = largest(a, CELLS)
    cdef double blur = largest[double](drift_error, CELLS) + WIDE_ROUNDING * (
        most + largest(drift, CELLS)
    )
    cdef double share = 2 * (4 * (most + blur) * blur + UNDERFLOW) / size(determinant)
    cdef double doubt = 4 * (blur + share * most) / size(determinant)
    if not (share < 0.125 and doubt < largest[double](error, CELLS)):
        return
    for i in range(CELLS):
        top, top_lo = a[3 - i], a_lo[3 - i]
        if i == 1 or i == 2:
            top, top_lo = -0.5 * a[1], -0.5 * (a_lo[1] + a_lo[2])
            add_exactly[scalar](&top, &top_lo, -0.5 * a[2])
            normalize(&top, &top_lo)
        divide(&top, &top_lo, determinant, determinant_lo)
        diffusion[i], error[i] = top, doubt


cdef int definiteness(int n, const double* diffusion, const double* error) noexcept nogil:
    """1 if Σ is positive definite, -1 if it is indefinite, 0 if in doubt. Its trace is positive."""
    if n == 1:
        return 1
    cdef double s11 = diffusion[0], s12 = fabs(diffusion[1]), s22 = diffusion[3]
    cdef double determinant = s11 * s22 - s12 * s12
    cdef double doubt = (
        ROUNDING * (fabs(s11 * s22) + s12 * s12) + UNDERFLOW
        + error[0] * (fabs(s22) + error[3]) + error[3] * fabs(s11)
        + error[1] * (2 * s12 + error[1])
    )
    return (determinant > doubt) - (determinant < -doubt)


cdef struct Stencil:
    Py_ssize_t below, first  # the last node that is not above k, and the first that is used
    int points
    double unit  # keeps the products from underflowing
    double weights[STENCIL]


cdef void place(const double[::1] nodes, double k, int points, Stencil* s) noexcept nogil:
    """The `points` nodes about k, or the end node beyond them. In a dense scan they seldom move."""
    cdef Py_ssize_t low = 0, high = nodes.shape[0] - 1, middle, i, j
    if not nodes[low] < k < nodes[high] or nodes.shape[0] < points:
        points = 1
    if points == s.points > 1 and nodes[s.below] <= k < nodes[s.below + 1]:
        return
    while low < high:
        middle = (low + high + 1) // 2
        if nodes[middle] <= k:
            low = middle
        else:
            high = middle - 1
    s.below, s.points = low, points
    s.first = max(0, min(low - (points - 1) // 2, nodes.shape[0] - points))
    s.unit = 1 / nodes[low + 1] if points > 1 else 0
    for i in range(points):
        s.weights[i] = 1
        for j in range(points):
            if j != i:
                s.weights[i] *= (nodes[s.first + i] - nodes[s.first + j]) * s.unit
        s.weights[i] = 1 / s.weights[i]


cdef inline void interpolate(
    const double* nodes, const scalar* table, int cells, double k, const Stencil* s, scalar* x
) noexcept nogil:
    """Lagrange's polynomial. Each node's share is the product of the offsets before and after."""
    cdef double shares[STENCIL]
    cdef double before = 1, after = 1
    cdef scalar total
    cdef int i, cell
    for i in range(s.points):
        shares[i] = s.weights[i] * before
        before *= (k - nodes[s.first + i]) * s.unit
    for i in range(s.points - 1, -1, -1):
        shares[i] *= after
        after *= (k - nodes[s.first + i]) * s.unit
    for cell in range(cells):
        total = 0
        for i in range(s.points):
            total = total + shares[i] * table[(s.first + i) * cells + cell]
        x[cell] = total


@cython.final
cdef class Equations:
    """The invariance equations of one model and one choice of kept variables.

    Args:
        uncoupled: Q at k = 0 as double-doubles, of shape (4, 4, 2).
        spring: dQ/dk, whose entries are 0 or ±1.
        omega_sq: ω² of each bead as double-doubles.
        kept: The kept variables' indices in (x1, v1, x2, v2).
    """

    cdef System uncoupled
    cdef double spring[STATE][STATE]
    cdef dd omega_sq[2]
    cdef int variables[2]
    cdef int kept, cells

    def __init__(self, uncoupled, spring, omega_sq, kept):
        cdef int i, j
        if len(kept) not in (1, 2):
            raise ValueError("one or two variables are kept")
        self.kept = len(kept)
        self.cells = self.kept * (STATE - self.kept)
        for i in range(STATE):
            for j in range(STATE):
                self.uncoupled.q[i][j], self.uncoupled.q_lo[i][j] = uncoupled[i][j]
                self.spring[i][j] = spring[i][j]
        for i in range(2):
            self.omega_sq[i].hi, self.omega_sq[i].lo = omega_sq[i]
        for i in range(self.kept):
            self.variables[i] = kept[i]

    cdef inline void couple(self, double k, System* at) noexcept nogil:
        cdef int i, j
        at[0] = self.uncoupled
        for i in range(STATE):
            for j in range(STATE):
                if self.spring[i][j] != 0:
                    add_exactly(&at.q[i][j], &at.q_lo[i][j], self.spring[i][j] * k)
                    normalize(&at.q[i][j], &at.q_lo[i][j])

    cdef inline dd stiffness_det(self, double k) noexcept nogil:
        cdef dd w1 = self.omega_sq[0], w2 = self.omega_sq[1], total = dd(0, 0)
        add_product(&total.hi, &total.lo, w1.hi, w1.lo, w2.hi, w2.lo)
        add_product[double](&total.hi, &total.lo, w1.hi, w1.lo, k, 0)
        add_product[double](&total.hi, &total.lo, w2.hi, w2.lo, k, 0)
        normalize(&total.hi, &total.lo)
        return total

    cdef inline void covariance(self, int n, double k, dd determinant, dd* block) noexcept nogil:
        """The kept block of the Gibbs covariance at T = 1: K⁻¹ for positions, I for velocities."""
        cdef dd top
        cdef int i, j
        for i in range(n):
            for j in range(n):
                if self.variables[i] % 2 or self.variables[j] % 2:
                    block[i * n + j] = dd(i == j, 0)
                    continue
                top = self.omega_sq[1 - self.variables[i] // 2] if i == j else dd(0, 0)
                add_exactly(&top.hi, &top.lo, k)
                divide(&top.hi, &top.lo, determinant.hi, determinant.lo)
                block[i * n + j] = top

    cdef inline int settle(
        self, int n, double k, const double complex* eliminated, scalar* x, scalar* drift,
        scalar* diffusion,
    ) noexcept nogil:
        """Solve from the seed in x. Returns 0 unless every result is proven right.

        Otherwise it returns 1 for a positive definite diffusion, and -1 for any other.
        """
        cdef System at
        cdef dd covariance[CELLS]
        cdef scalar x_lo[CELLS]
        cdef scalar drift_lo[CELLS]
        cdef double error[CELLS]
        cdef double drift_error[CELLS]
        cdef double diffusion_error[CELLS]
        cdef Progress progress
        cdef dd determinant = self.stiffness_det(k)
        cdef scalar cross = 0
        cdef double cross_error
        cdef int i, verdict = -1, enclosures = 0
        cdef bint has_velocity = self.variables[n - 1] % 2
        self.couple(k, &at)
        self.covariance(n, k, determinant, covariance)
        for i in range(CELLS):
            x_lo[i] = 0
        for _ in range(MAX_STEPS):
            progress = newton_step(n, &at, x, x_lo, error)
            if progress == FAILED or enclosures == MAX_ENCLOSURES:
                break
            if progress == MOVED:
                continue
            enclosures += 1
            enclose_drift(n, &at, x, x_lo, error, drift, drift_lo, drift_error)
            cross_error = INFINITY
            if n == 1 and not accurate(drift, drift_error, 1):
                sharpen_position(
                    &at, self.omega_sq, self.variables[0] // 2, x, x_lo, error,
                    drift, drift_lo, drift_error,
                )
            if has_velocity:
                sharpen_bead(
                    &at, determinant, x, x_lo, error,
                    drift, drift_lo, drift_error, &cross, &cross_error,
                )
            diffusion_of(n, drift, drift_lo, drift_error, covariance, diffusion, diffusion_error)
            if cross_error < diffusion_error[n - 1]:
                diffusion[1] = diffusion[2] = cross
                diffusion_error[1] = diffusion_error[2] = cross_error
            if n == 2 and not has_velocity:
                sharpen_positions(&at, drift, drift_lo, drift_error, diffusion, diffusion_error)
            if scalar is double:
                verdict = definiteness(n, diffusion, diffusion_error)
            if has_velocity and not (  # Ω² and Γ must be right each by itself
                accurate(&drift[2], &drift_error[2], 1) and accurate(&drift[3], &drift_error[3], 1)
            ):
                continue
            if (
                verdict
                and accurate(x, error, n * (STATE - n))
                and accurate(drift, drift_error, n * n)
                and accurate(diffusion, diffusion_error, n * n)
                and lacks_eigenvalues(n, drift, drift_error, eliminated)
            ):
                return verdict
        return 0

    cdef bint reach(self, double k, const double complex* eliminated, scalar* x) noexcept nogil:
        """Solve from the seed in x, only so far as to know that it is the wanted solution."""
        cdef System at
        cdef scalar x_lo[CELLS]
        cdef scalar drift[CELLS]
        cdef scalar drift_lo[CELLS]
        cdef double error[CELLS]
        cdef double drift_error[CELLS]
        cdef Progress progress
        cdef int i, enclosures = 0, n = self.kept
        self.couple(k, &at)
        for i in range(CELLS):
            x_lo[i] = 0
        for _ in range(MAX_STEPS):
            progress = newton_step(n, &at, x, x_lo, error)
            if progress == FAILED or enclosures == MAX_ENCLOSURES:
                break
            if progress == ENCLOSED:
                enclosures += 1
                enclose_drift(n, &at, x, x_lo, error, drift, drift_lo, drift_error)
                if lacks_eigenvalues(n, drift, drift_error, eliminated):
                    return True
        return False

    @in_ieee
    def march(
        self, const double[::1] k, const double complex[:, ::1] eliminated, scalar[:, ::1] closure
    ):
        """Follow closure[0], the solution at k[0], along k. Returns how many rows are solved."""
        cdef Py_ssize_t done = 1
        cdef double reach
        cdef int cell
        with nogil:
            while done < k.shape[0]:
                for cell in range(self.cells):
                    closure[done, cell] = closure[done - 1, cell]
                    if done > 1:
                        reach = min(2.0, (k[done] - k[done - 1]) / (k[done - 1] - k[done - 2]))
                        closure[done, cell] = closure[done, cell] + (
                            closure[done - 1, cell] - closure[done - 2, cell]
                        ) * reach
                if not self.reach(k[done], &eliminated[done, 0], &closure[done, 0]):
                    break
                done += 1
        return done

    @in_ieee
    def scan(
        self, const double[::1] k, const double complex[:, ::1] eliminated,
        const double[::1] nodes, const scalar[:, ::1] seeds,
        scalar[:, ::1] closure, scalar[:, ::1] drift, scalar[:, ::1] diffusion,
        signed char[::1] verdict,
    ):
        """Solve at each k, seeded from the solutions at `nodes`. `verdict` is as from `settle`."""
        cdef Py_ssize_t i
        cdef int points
        cdef scalar* x
        cdef const double complex* veto
        cdef Stencil stencil
        stencil.points = 0
        with nogil:
            for i in range(k.shape[0]):
                # Where the nodes are very uneven, a lower degree is safer.
                for points in range(STENCIL, 0, -2):
                    x, veto = &closure[i, 0], &eliminated[i, 0]
                    place(nodes, k[i], points, &stencil)
                    interpolate(&nodes[0], &seeds[0, 0], self.cells, k[i], &stencil, x)
                    if self.kept == 1:
                        verdict[i] = self.settle(1, k[i], veto, x, &drift[i, 0], &diffusion[i, 0])
                    else:
                        verdict[i] = self.settle(2, k[i], veto, x, &drift[i, 0], &diffusion[i, 0])
                    if verdict[i]:
                        break

    @in_ieee
    def solve(self, double k, scalar[::1] closure, int limit):
        """Go from `closure` to any solution. Returns the steps taken, or 0 if none is proven."""
        cdef System at
        cdef scalar x_lo[CELLS]
        cdef double error[CELLS]
        cdef Progress progress
        cdef int i, steps, n = self.kept
        self.couple(k, &at)
        for i in range(CELLS):
            x_lo[i] = 0
        for steps in range(1, limit + 1):
            progress = newton_step(n, &at, &closure[0], x_lo, error)
            if progress == FAILED:
                break
            if progress == ENCLOSED and accurate(&closure[0], error, self.cells):
                return steps
        return 0
