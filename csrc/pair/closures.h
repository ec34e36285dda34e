/* Each reduction's closure, drift and diffusion, from its kept eigenvalues.
 *
 * reduce.h includes this twice: with `number` as ball for valid reductions, and as complex_ball
 * for their continuation. `lift` makes a number of a real ball, and NAMED marks the names.
 * "Own" is the bead of the first kept variable. Everything is in rescaled time, with T = 1.
 */

/* Rounds a matrix into its columns, and notes whether each entry is within eps of the largest.
 * The rescaled unit of rate is within a factor 2 of the contract's, so that is 4 eps there. */
INLINE void NAMED(put)(const number *const *entries, int size, doubles (*columns)[2],
                       masks *settled) {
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

/* One position, whose mode has the eigenvalue α and the ratio (p_own + k)/k = k/(p_other + k) of
 * the other position to its own. */
static void NAMED(keep_position)(const struct beads *beads, const number *alpha, enum effort effort,
                                 struct reduced *out) {
    number own = add(mul(add(*alpha, lift(beads->gamma[0])), *alpha), lift(beads->stiffness[0]));
    number ratio = over(own, lift(beads->k));
    if (effort != QUICK) {
        number other =
            add(mul(add(*alpha, lift(beads->gamma[1])), *alpha), lift(beads->stiffness[1]));
        ratio = tighter(ratio, over(lift(beads->k), other));
    }
    number velocity = mul(ratio, *alpha);
    number minus_diffusion = mul(*alpha, lift(over(beads->stiffness[1], beads->determinant)));
    PUT(CLOSURE, alpha, &ratio, &velocity);
    PUT(DRIFT, alpha);
    PUT(DIFFUSION, &minus_diffusion);
    EACH(i)
        out->realizable.part[i] = ~(mask){0};
}

/* A position and its velocity. With F = λ² - trace λ + Ω² the kept factor of χ, the other bead's
 * position is a + b λ = (p_own + k)/k = k/(p_other + k) modulo F. */
static void NAMED(keep_bead)(const struct beads *beads, const number *trace, const number *omega_sq,
                             enum effort effort, struct reduced *out) {
    number slope = add(lift(beads->gamma[1]), *trace);
    number a = over(sub(lift(beads->stiffness[0]), *omega_sq), lift(beads->k));
    number b = over(add(lift(beads->gamma[0]), *trace), lift(beads->k));
    if (effort != QUICK) { /* the first form cancels to order k², and the second does not */
        number level = sub(lift(beads->stiffness[1]), *omega_sq);
        number mirrored = add(level, mul(*trace, slope));
        number norm = add(mul(level, mirrored), mul(*omega_sq, mul(slope, slope)));
        number factor = over(lift(beads->k), norm);
        a = tighter(a, mul(factor, mirrored));
        b = tighter(b, times(mul(factor, slope), -1));
    }
    number minus_c = mul(b, *omega_sq), d = add(a, mul(b, *trace));
    /* Σ12 = (Ω² R11 - 1)/2, in a form that keeps its digits at small k. */
    number weight = mul(*omega_sq, lift(over(beads->k, beads->determinant)));
    number minus_twice_cross = mul(weight, add(a, mul(b, slope)));
    PUT(CLOSURE, &a, &b, &minus_c, &d);
    PUT(DRIFT, omega_sq);
    PUT(DRIFT + 1, trace);
    PUT(DIFFUSION, &minus_twice_cross, trace);
    /* Σ11 = 0, so a real noise exists only if Σ12 is exactly 0, which a ball cannot show. */
    EACH(i)
        out->realizable.part[i] = (mask){0};
    if (COMPONENTS == 1)
        EACH(i)
            out->settled.part[i] &= is_nonzero(((const ball *)&minus_twice_cross)->part[i]);
}

/* Both positions. P² + G P + K = 0 less P² - trace P + Ω² = 0 is linear in P, and
 * Σ = sym((P + G)⁻¹), where det(P + G) = det(K)/Ω². */
static void NAMED(keep_positions)(const struct beads *beads, const number *trace,
                                  const number *omega_sq, struct reduced *out) {
    number gap1 = add(*trace, lift(beads->gamma[0])), gap2 = add(*trace, lift(beads->gamma[1]));
    number a = over(sub(*omega_sq, lift(beads->stiffness[0])), gap1),
           b = over(lift(beads->k), gap1);
    number d = over(sub(*omega_sq, lift(beads->stiffness[1])), gap2),
           c = over(lift(beads->k), gap2);
    number weight = over(*omega_sq, lift(beads->determinant));
    number first = mul(weight, add(d, lift(beads->gamma[1])));
    number second = mul(weight, add(a, lift(beads->gamma[0])));
    number minus_twice_cross = mul(weight, add(b, c));
    PUT(CLOSURE, &a, &b, &c, &d);
    PUT(DIFFUSION, &first, &minus_twice_cross, &second);
    if (COMPONENTS == 1)
        decide_definiteness(out);
}
