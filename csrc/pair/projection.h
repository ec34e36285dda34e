/* The exact noise of the kept modes, N, and the covariance R that it gives the reduced model.
 *
 * A force on bead b reaches the kept variable i through B = Σ u(λ)/F'(λ), summed over the kept
 * eigenvalues, where χ = F H and u is that entry of the resolvent times F. For two modes, with u as
 * a + b λ modulo F, this sum is b; and for (λ - trace) u it is a. So N = Σ γ b bᵀ over the beads,
 * and Lyapunov's equation has the solution R = (Ω² N + Σ γ a aᵀ)/(-trace Ω²). Nothing cancels
 * there.
 *
 * Like closures.h, this is included once for each type of `number`. R takes the closure's place.
 */

static void NAMED(project_one)(const struct beads *beads, const number *alpha, enum form form,
                               struct reduced *out) {
    number x = NAMED(shape_of_one)(beads, alpha, form), square = mul(x, x);
    number friction = add(lift(beads->gamma[0]), mul(square, lift(beads->gamma[1])));
    number slope = add(friction, mul(times(*alpha, 2), add(lift(whole(1)), square)));
    number noise = over(friction, mul(slope, slope)), minus_variance = over(noise, *alpha);
    PUT(CLOSURE, &minus_variance);
    PUT(DIFFUSION, &noise);
}

/* For a position and its velocity, H = k/x + k q, where (p_other + k) x - k = F q. */
static void NAMED(bead_responses)(const struct beads *beads, const NAMED(modulus) *f,
                                  enum form form, NAMED(linear) u[2][2]) {
    ball one = whole(1);
    NAMED(linear) x = NAMED(shape_of_two)(beads, 0, f, form);
    NAMED(linear) q = {add(x.a, mul(x.b, add(lift(beads->gamma[1]), f->trace))), x.b};
    NAMED(linear) mass = NAMED(product)(&x, &q, f);
    mass.a = add(mass.a, lift(one));
    u[0][0] = NAMED(inverse)(&one, &mass, f);
    u[0][1] = NAMED(product)(&x, &u[0][0], f);
    for (int bead = 0; bead < 2; bead++) {
        const NAMED(linear) *position = &u[0][bead];
        u[1][bead].a = times(mul(position->b, f->omega_sq), -1);
        u[1][bead].b = add(position->a, mul(position->b, f->trace));
    }
}

/* For both positions. H's roots have the sum -γ1 - γ2 - trace, and the product det(K)/Ω². */
static void NAMED(position_responses)(const struct beads *beads, const NAMED(modulus) *f,
                                      NAMED(linear) u[2][2]) {
    ball one = whole(1);
    NAMED(linear) h = {sub(over(lift(beads->determinant), f->omega_sq), f->omega_sq),
                       add(times(f->trace, 2), lift(add(beads->gamma[0], beads->gamma[1])))};
    h = NAMED(inverse)(&one, &h, f);
    for (int bead = 0; bead < 2; bead++) {
        NAMED(linear) other = NAMED(diagonal)(beads, !bead, f);
        u[bead][bead] = NAMED(product)(&other, &h, f);
    }
    u[0][1] = u[1][0] = (NAMED(linear)){mul(h.a, lift(beads->k)), mul(h.b, lift(beads->k))};
}

static void NAMED(project_two)(enum keep keep, const struct beads *beads, const NAMED(modulus) *f,
                               enum form form, struct reduced *out) {
    NAMED(linear) u[2][2];
    number noise[3], minus_covariance[3];
    if (keep == KEEP_BEAD)
        NAMED(bead_responses)(beads, f, form, u);
    else
        NAMED(position_responses)(beads, f, u);
    for (int entry = 0; entry < 3; entry++) {
        number rest = noise[entry] = lift(whole(0));
        for (int bead = 0; bead < 2; bead++) {
            const NAMED(linear) *row = &u[entry / 2][bead], *column = &u[(entry + 1) / 2][bead];
            noise[entry] = add(noise[entry], mul(lift(beads->gamma[bead]), mul(row->b, column->b)));
            rest = add(rest, mul(lift(beads->gamma[bead]), mul(row->a, column->a)));
        }
        minus_covariance[entry] = over(add(noise[entry], over(rest, f->omega_sq)), f->trace);
    }
    PUT(CLOSURE, &minus_covariance[0], &minus_covariance[1], &minus_covariance[2]);
    PUT(DIFFUSION, &noise[0], &noise[1], &noise[2]);
}
