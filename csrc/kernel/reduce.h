/* The kernel behind Oscillators.reduce. */
#ifndef SLOWFOLD_REDUCE_H
#define SLOWFOLD_REDUCE_H

#include "spectrum.h"

/* Index 0 is the bead of the first kept variable. */
struct beads {
    ball k, gamma[2], stiffness[2] /* ω² + k */, determinant /* of K */;
};

/* The distinct entries of each matrix, rounded, as (re, im). `layouts` says where they go. */
struct reduced {
    union {
        struct {
            doubles closure[4][2], drift[2][2], diffusion[3][2];
        };
        doubles entry[9][2];
    };
    masks realizable, settled;
};

enum { CLOSURE = 0, DRIFT = 4, DIFFUSION = 6, ENTRIES = 9, ZERO = -1, ONE = -2 };

/* An output is entry × factor × rate^power. */
struct source {
    int entry;
    double factor;
    int power;
};

struct layout {
    struct source closure[4], drift[4], diffusion[4];
};

static const struct layout bead_layout = {
    {{CLOSURE, 1, 0}, {CLOSURE + 1, 1, -1}, {CLOSURE + 2, -1, 1}, {CLOSURE + 3, 1, 0}},
    {{ZERO, 1, 0}, {ONE, 1, 0}, {DRIFT, -1, 2}, {DRIFT + 1, -1, 1}},
    {{ZERO, 1, 0}, {DIFFUSION, -0.5, 0}, {DIFFUSION, -0.5, 0}, {DIFFUSION + 1, 1, 1}},
};

static const struct layout positions_layout = {
    .closure = {{CLOSURE, 1, 1}, {CLOSURE + 1, -1, 1}, {CLOSURE + 2, -1, 1}, {CLOSURE + 3, 1, 1}},
    .diffusion = {{DIFFUSION, 1, -1},
                  {DIFFUSION + 1, 0.5, -1},
                  {DIFFUSION + 1, 0.5, -1},
                  {DIFFUSION + 2, 1, -1}},
};

static const struct layout position_layouts[2] = {
    {{{CLOSURE, 1, 1}, {CLOSURE + 1, 1, 0}, {CLOSURE + 2, 1, 1}},
     {{DRIFT, 1, 1}},
     {{DIFFUSION, 1, -1}}},
    {{{CLOSURE + 1, 1, 0}, {CLOSURE + 2, 1, 1}, {CLOSURE, 1, 1}},
     {{DRIFT, 1, 1}},
     {{DIFFUSION, 1, -1}}},
};

/* Σ's trace is positive, so its determinant decides. Settled entries are within 1.5 eps of the
 * largest, which puts 4 det Σ within 32 eps of the largest squared. */
static inline void decide_definiteness(struct reduced *out) {
    EACH(i) {
        vec first = out->diffusion[0][0].part[i], twice_cross = out->diffusion[1][0].part[i];
        vec second = out->diffusion[2][0].part[i];
        vec largest = larger(larger(magnitude(first), magnitude(second)), magnitude(twice_cross));
        vec determinant = 4 * first * second - twice_cross * twice_cross;
        out->realizable.part[i] = determinant > 0;
        out->settled.part[i] &= magnitude(determinant) > 32 * EPS * largest * largest + FLOOR;
    }
}

#define PUT(columns, ...)                                                                          \
    NAMED(put)((const number *[]){__VA_ARGS__},                                                    \
               sizeof((const number *[]){__VA_ARGS__}) / sizeof(number *), columns, &out->settled)

#define number ball
#define COMPONENTS 1
#define NAMED(name) real_##name
#define lift(x) (x)
#include "closures.h"
#undef number
#undef COMPONENTS
#undef NAMED
#undef lift

#define number complex_ball
#define COMPONENTS 2
#define NAMED(name) complex_##name
#define lift(x) ((complex_ball){.part[0] = (x)})
#include "closures.h"
#undef number
#undef COMPONENTS
#undef NAMED
#undef lift

static inline void labelled_roots(const struct spectrum *s, int wanted, complex_ball *root) {
    EACH(i) labelled_root(s, i, wanted, &root->part[0].part[i], &root->part[1].part[i]);
}

/* For kept roots that are real or conjugate. */
static void reduce_real(enum keep keep, const struct beads *beads, const complex_ball *kept,
                        enum effort effort, struct reduced *out) {
    if (keep == KEEP_POSITION) {
        real_keep_position(beads, &kept[0].part[0], out);
        return;
    }
    ball friction = times(add(kept[0].part[0], kept[1].part[0]), -1);
    ball omega_sq = mul(kept[0].part[0], kept[1].part[0]);
    masks conjugate;
    EACH(i) conjugate.part[i] = kept[0].part[1].part[i].radius != 0;
    if (batch_bits(&conjugate)) {
        ball modulus_sq = sub(omega_sq, mul(kept[0].part[1], kept[1].part[1]));
        EACH(i) omega_sq.part[i] =
            piece_pick(conjugate.part[i], modulus_sq.part[i], omega_sq.part[i]);
    }
    if (keep == KEEP_BEAD)
        real_keep_bead(beads, &friction, &omega_sq, effort, out);
    else
        real_keep_positions(beads, &friction, &omega_sq, out);
}

static void reduce_complex(enum keep keep, const struct beads *beads, const complex_ball *kept,
                           enum effort effort, struct reduced *out) {
    if (keep == KEEP_POSITION) {
        complex_keep_position(beads, &kept[0], out);
        return;
    }
    complex_ball friction = times(add(kept[0], kept[1]), -1), omega_sq = mul(kept[0], kept[1]);
    if (keep == KEEP_BEAD)
        complex_keep_bead(beads, &friction, &omega_sq, effort, out);
    else
        complex_keep_positions(beads, &friction, &omega_sq, out);
}

/* Copies the lanes `where`, with the first `components` of each entry. */
static void merge(const struct reduced *from, const masks *where, int components,
                  struct reduced *to) {
    for (int j = 0; j < ENTRIES; j++)
        for (int component = 0; component < components; component++)
            EACH(i) {
                vec *target = &to->entry[j][component].part[i];
                *target = pick(where->part[i], from->entry[j][component].part[i], *target);
            }
}

/* Fills the lanes that are `valid` or `continued`, and leaves those two marking what is open. */
static void reduce_batch(const struct model *model, const struct reduction *request,
                         struct spectrum *s, struct beads *beads, masks *valid, masks *continued,
                         struct reduced *result, struct reduced *trial) {
    beads->k = exact(&s->k);
    beads->determinant = polynomial(model->chi[3], 1, &s->k);
    for (int side = 0; side < 2; side++)
        beads->stiffness[side] = add(constant(model->omega_sq[side ^ request->bead]), beads->k);
    for (enum effort effort = QUICK; effort < EFFORTS; effort++) {
        if (!(batch_bits(valid) | batch_bits(continued)))
            break;
        complex_ball kept[2];
        find_spectrum(model, effort, true, s);
        labelled_roots(s, 0, &kept[0]);
        labelled_roots(s, 1, &kept[1]);
        if (batch_bits(valid)) {
            struct reduced *out = effort == QUICK ? result : trial;
            out->settled = *valid;
            reduce_real(request->keep, beads, kept, effort, out);
            if (out != result) {
                merge(out, valid, 1, result);
                EACH(i) result->realizable.part[i] = (valid->part[i] & out->realizable.part[i]) |
                                                     (~valid->part[i] & result->realizable.part[i]);
            }
            EACH(i) valid->part[i] &= ~out->settled.part[i];
        }
        if (batch_bits(continued)) {
            trial->settled = *continued;
            reduce_complex(request->keep, beads, kept, effort, trial);
            merge(trial, continued, 2, result);
            EACH(i) continued->part[i] &= ~trial->settled.part[i];
        }
    }
}

/* A layout's matrix with its factors worked out. */
struct output {
    double *rows;
    int size, entry[4];
    double factor[4];
};

static struct output plan_output(double *rows, const struct source *sources, int size, double rate,
                                 double factor) {
    struct output out = {.rows = rows, .size = size};
    for (int j = 0; j < size; j++) {
        out.entry[j] = sources[j].entry;
        out.factor[j] = factor * sources[j].factor * pow(rate, sources[j].power);
    }
    return out;
}

static inline __attribute__((always_inline)) void
store_matrix(const struct output *out, int size, int components, const struct reduced *result,
             const masks *exists, const masks *continued, int first, int count) {
    doubles columns[8];
    for (int j = 0; j < size; j++)
        for (int component = 0; component < components; component++) {
            int entry = out->entry[j];
            EACH(i) {
                vec x = entry < 0 ? splat(entry == ONE && !component)
                                  : result->entry[entry][component].part[i];
                x = fused(component ? or_zero(continued->part[i], x) : x, splat(out->factor[j]),
                          splat(0)); /* never -0 */
                columns[j * components + component].part[i] = pick(exists->part[i], x, splat(NAN));
            }
        }
    int width = size * components;
    store_rows(out->rows + (size_t)first * width, columns, width, count);
}

static void store_output(const struct output *out, bool is_complex, const struct reduced *result,
                         const masks *exists, const masks *continued, int first, int count) {
    if (out->size == 4 && !is_complex) /* the common case gets its own code */
        store_matrix(out, 4, 1, result, exists, continued, first, count);
    else if (out->size)
        store_matrix(out, out->size, 1 + is_complex, result, exists, continued, first, count);
}

static inline void store_flags(uint8_t *out, uint64_t flags, int count) {
    if (flags == 0 || flags == UINT64_MAX >> (64 - LANES))
        memset(out, flags != 0, count == LANES ? LANES : count);
    else
        for (int lane = 0; lane < count; lane++)
            out[lane] = flags >> lane & 1;
}

static int scan_reduction(const struct model *model, const struct plan *plan, const double *k,
                          int n, const struct reduction *request, int *unsettled) {
    enum keep keep = request->keep;
    const struct layout *layout = keep == KEEP_BEAD        ? &bead_layout
                                  : keep == KEEP_POSITIONS ? &positions_layout
                                                           : &position_layouts[request->bead];
    int size = keep == KEEP_POSITION ? 1 : 4;
    const struct output outputs[] = {
        plan_output(request->closure, layout->closure, size == 1 ? 3 : 4, model->rate, 1),
        /* The drift of both positions is their closure, and shares its array. */
        plan_output(request->drift, layout->drift, keep == KEEP_POSITIONS ? 0 : size, model->rate,
                    1),
        plan_output(request->diffusion, layout->diffusion, size, model->rate, model->temperature),
    };
    struct spectrum s;
    struct beads beads;
    struct reduced result = {0}, trial = {0};
    int listed = 0;
    start_scan(model, &s);
    for (int side = 0; side < 2; side++)
        beads.gamma[side] = constant(model->gamma[side ^ request->bead]);
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        start_batch(model, plan, k + first, count, &s);
        masks valid = lanes_to(COMPUTE, &s), continued = lanes_to(CONTINUE, &s), exists;
        masks open = lanes_to(LEAVE_OPEN, &s), open_valid = valid, open_continued = continued;
        reduce_batch(model, request, &s, &beads, &open_valid, &open_continued, &result, &trial);
        EACH(i) {
            exists.part[i] = valid.part[i] | continued.part[i];
            open.part[i] |= open_valid.part[i] | open_continued.part[i];
        }
        for (int j = 0; j < 3; j++)
            store_output(&outputs[j], request->is_complex, &result, &exists, &continued, first,
                         count);
        store_flags(request->valid + first, batch_bits(&valid), count);
        store_flags(request->realizable + first,
                    batch_bits(&valid) & batch_bits(&result.realizable), count);
        listed += list_lanes(&open, first, count, unsettled + listed);
    }
    return listed;
}

#endif
