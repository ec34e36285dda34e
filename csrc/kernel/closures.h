/* Each reduction's closure, drift and diffusion, from its kept eigenvalues.
 *
 * reduce.h includes this twice: with `number` as ball for valid reductions, and as complex_ball
 * for their continuation. `lift` makes a number of a real ball, and NAMED marks the names.
 * "Own" is the bead of the first kept variable. Everything is in rescaled time, with T = 1.
 */

/* Rounds a matrix into its columns, and notes whether each entry is within eps of the largest.
 * The rescaled unit of rate is within a factor 2 of the contract's, so that is 4 eps there. */
static inline __attribute__((always_inline)) void NAMED(put)(const number *const *entries, int size,
                                                             doubles (*columns)[2], masks *settled) {
    EACH(i) {
        vec largest = splat(0), error = splat(0);
        for (int j = 0; j < size; j++)
            for (int component = 0; component < COMPONENTS; component++) {
                piece x = ((const ball *)entries[j])[component].part[i];
                columns[j][component].part[i] = x.hi;
                largest = larger(largest, magnitude(x.hi));
                error += fused(x.hi, splat(0), x.radius); /* NaN after an overflow */
            }
        settled->part[i] &= error < EPS * largest;
    }
}

/* x = α x, for one position. */
static void NAMED(keep_position)(const struct beads *beads, const number *rate, struct reduced *out) {
    number k = lift(beads->k);
    number own = add(mul(add(*rate, lift(beads->gamma[0])), *rate), lift(beads->stiffness[0]));
    number other = add(mul(add(*rate, lift(beads->gamma[1])), *rate), lift(beads->stiffness[1]));
    /* own · other = k², and the smaller of them cancels. */
    number ratio = tighter(over(own, k), over(k, other)), velocity = mul(ratio, *rate);
    number diffusion = times(mul(*rate, lift(over(beads->stiffness[1], beads->determinant))), -1);
    PUT(out->closure, rate, &ratio, &velocity);
    PUT(out->drift, rate);
    PUT(out->diffusion, &diffusion);
    EACH(i) out->realizable.part[i] = ~(mask){0};
}

/* A position and its velocity. With F = λ² + Γ λ + Ω² the kept factor of χ, the other bead's
 * position is a + b λ = (p_own + k)/k = k/(p_other + k) modulo F. */
static void NAMED(keep_bead)(const struct beads *beads, const number *friction,
                             const number *omega_sq, enum effort effort, struct reduced *out) {
    number k = lift(beads->k), slope = sub(lift(beads->gamma[1]), *friction);
    number a = over(sub(lift(beads->stiffness[0]), *omega_sq), k);
    number b = over(sub(lift(beads->gamma[0]), *friction), k);
    if (effort != QUICK) { /* the first form cancels to order k², and the second does not */
        number level = sub(lift(beads->stiffness[1]), *omega_sq);
        number mirrored = sub(level, mul(*friction, slope));
        number factor = over(k, add(mul(level, mirrored), mul(*omega_sq, mul(slope, slope))));
        a = tighter(a, mul(factor, mirrored));
        b = tighter(b, times(mul(factor, slope), -1));
    }
    number minus_c = mul(b, *omega_sq), d = sub(a, mul(b, *friction));
    /* Σ12 = (Ω² R11 - 1)/2, in a form that keeps its digits at small k. */
    number weight = mul(*omega_sq, lift(over(beads->k, beads->determinant)));
    number minus_twice_cross = mul(weight, add(a, mul(b, slope)));
    PUT(out->closure, &a, &b, &minus_c, &d);
    PUT(out->drift, omega_sq);
    PUT(out->drift + 1, friction);
    PUT(out->diffusion, &minus_twice_cross, friction);
    /* Σ11 = 0, so a real noise exists only if Σ12 is exactly 0, which a ball cannot show. */
    EACH(i) out->realizable.part[i] = (mask){0};
    if (COMPONENTS == 1)
        EACH(i) out->settled.part[i] &= is_nonzero(((const ball *)&minus_twice_cross)->part[i]);
}

/* Both positions. P² + G P + K = 0 less P² + Γ P + Ω² = 0 is linear in P, and
 * Σ = sym((P + G)⁻¹), where det(P + G) = det(K)/Ω². */
static void NAMED(keep_positions)(const struct beads *beads, const number *friction,
                                  const number *omega_sq, struct reduced *out) {
    number diagonal[2], minus_off[2], variance[2];
    number weight = over(*omega_sq, lift(beads->determinant));
    for (int row = 0; row < 2; row++) {
        number gap = sub(*friction, lift(beads->gamma[row]));
        diagonal[row] = over(sub(lift(beads->stiffness[row]), *omega_sq), gap);
        minus_off[row] = over(lift(beads->k), gap);
        variance[!row] = mul(weight, add(diagonal[row], lift(beads->gamma[row])));
    }
    number twice_cross = mul(weight, add(minus_off[0], minus_off[1]));
    PUT(out->closure, &diagonal[0], &minus_off[0], &minus_off[1], &diagonal[1]);
    PUT(out->diffusion, &variance[0], &twice_cross, &variance[1]);
    if (COMPONENTS == 1)
        decide_definiteness(out);
}
