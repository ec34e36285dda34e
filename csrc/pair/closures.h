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

/* One position, whose mode has the eigenvalue α. */
static void NAMED(keep_position)(const struct beads *beads, const number *alpha, enum form form,
                                 struct reduced *out) {
    number ratio = NAMED(shape_of_one)(beads, alpha, form);
    number velocity = mul(ratio, *alpha);
    number minus_diffusion = mul(*alpha, lift(over(beads->stiffness[1], beads->determinant)));
    PUT(CLOSURE, alpha, &ratio, &velocity);
    PUT(DRIFT, alpha);
    PUT(DIFFUSION, &minus_diffusion);
    EACH(i)
        out->realizable.part[i] = ~(mask){0};
}

/* A position and its velocity. The other bead's position is the modes' shape, a + b λ. */
static void NAMED(keep_bead)(const struct beads *beads, const NAMED(modulus) *f, enum form form,
                             struct reduced *out) {
    NAMED(linear) x = NAMED(shape_of_two)(beads, 0, f, form);
    number minus_c = mul(x.b, f->omega_sq), d = add(x.a, mul(x.b, f->trace));
    /* Σ12 = (Ω² R11 - 1)/2, in a form that keeps its digits at small k. */
    number weight = mul(f->omega_sq, lift(over(beads->k, beads->determinant)));
    number minus_twice_cross = mul(weight, add(d, mul(x.b, lift(beads->gamma[1]))));
    PUT(CLOSURE, &x.a, &x.b, &minus_c, &d);
    PUT(DRIFT, &f->omega_sq);
    PUT(DRIFT + 1, &f->trace);
    PUT(DIFFUSION, &minus_twice_cross, &f->trace);
    /* Σ11 = 0, so a real noise exists only if Σ12 is exactly 0, which a ball cannot show. */
    EACH(i)
        out->realizable.part[i] = (mask){0};
    if (COMPONENTS == 1)
        EACH(i)
            out->settled.part[i] &= is_nonzero(((const ball *)&minus_twice_cross)->part[i]);
}

/* Both positions. P² + G P + K = 0 less P² - trace P + Ω² = 0 is linear in P, and
 * Σ = sym((P + G)⁻¹), where det(P + G) = det(K)/Ω². */
static void NAMED(keep_positions)(const struct beads *beads, const NAMED(modulus) *f,
                                  enum form form, struct reduced *out) {
    number minus_own[2], cross[2];
    for (int bead = 0; bead < 2; bead++) {
        NAMED(linear) row = NAMED(diagonal)(beads, bead, f);
        if (form == ITERATED) { /* it cancels if both modes are nearly this bead's */
            NAMED(linear) x = NAMED(shape_of_two)(beads, bead, f, form);
            row.a = tighter(row.a, mul(x.a, lift(beads->k)));
            row.b = tighter(row.b, mul(x.b, lift(beads->k)));
        }
        minus_own[bead] = over(row.a, row.b), cross[bead] = over(lift(beads->k), row.b);
    }
    number weight = over(f->omega_sq, lift(beads->determinant));
    number first = mul(weight, sub(lift(beads->gamma[1]), minus_own[1]));
    number second = mul(weight, sub(lift(beads->gamma[0]), minus_own[0]));
    number minus_twice_cross = mul(weight, add(cross[0], cross[1]));
    PUT(CLOSURE, &minus_own[0], &cross[0], &cross[1], &minus_own[1]);
    PUT(DIFFUSION, &first, &minus_twice_cross, &second);
    if (COMPONENTS == 1)
        decide_definiteness(out);
}
