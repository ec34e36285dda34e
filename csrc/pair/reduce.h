/* The kernel behind Oscillators.reduce. */
#ifndef SLOWFOLD_REDUCE_H
#define SLOWFOLD_REDUCE_H

#include "pair/branches.h"

/* Index 0 is the bead of the first kept variable. */
struct beads {
    ball k, gamma[2], stiffness[2] /* ω² + k */, determinant /* of K */;
    ball omega_sq_gap, gamma_gap; /* bead 1's less bead 0's */
    double ratio;                 /* as in struct reduction */
};

/* How a mode's shape is found from its eigenvalue, at a rising cost. See shapes.h. */
enum form { DIRECT, BETTER_OF_TWO, ITERATED, FORMS };

enum { CLOSURE = 0, DRIFT = 4, DIFFUSION = 6, ZERO = 9, ONE, ENTRIES };

/* The distinct entries of the matrices, rounded, as (re, im). A layout says where they go. */
struct reduced {
    doubles entry[ENTRIES][2];
    masks realizable, settled;
};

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
    {{ZERO, 1, 0}, {ONE, 1, 0}, {DRIFT, -1, 2}, {DRIFT + 1, 1, 1}},
    {{ZERO, 1, 0}, {DIFFUSION, -0.5, 0}, {DIFFUSION, -0.5, 0}, {DIFFUSION + 1, -1, 1}},
};

static const struct layout positions_layout = {
    .closure = {{CLOSURE, -1, 1}, {CLOSURE + 1, 1, 1}, {CLOSURE + 2, 1, 1}, {CLOSURE + 3, -1, 1}},
    .diffusion = {{DIFFUSION, 1, -1},
                  {DIFFUSION + 1, -0.5, -1},
                  {DIFFUSION + 1, -0.5, -1},
                  {DIFFUSION + 2, 1, -1}},
};

static const struct layout position_layouts[2] = {
    {{{CLOSURE, 1, 1}, {CLOSURE + 1, 1, 0}, {CLOSURE + 2, 1, 1}},
     {{DRIFT, 1, 1}},
     {{DIFFUSION, -1, -1}}},
    {{{CLOSURE + 1, 1, 0}, {CLOSURE + 2, 1, 1}, {CLOSURE, 1, 1}},
     {{DRIFT, 1, 1}},
     {{DIFFUSION, -1, -1}}},
};

/* For the projected noise. One position reads only the first entries of the second. */
static const struct layout projected_layouts[2] = {
    {.closure =
         {{CLOSURE, -1, -2}, {CLOSURE + 1, -1, -1}, {CLOSURE + 1, -1, -1}, {CLOSURE + 2, -1, 0}},
     .diffusion =
         {{DIFFUSION, 1, -1}, {DIFFUSION + 1, 1, 0}, {DIFFUSION + 1, 1, 0}, {DIFFUSION + 2, 1, 1}}},
    {.closure =
         {{CLOSURE, -1, -2}, {CLOSURE + 1, -1, -2}, {CLOSURE + 1, -1, -2}, {CLOSURE + 2, -1, -2}},
     .diffusion = {{DIFFUSION, 1, -1},
                   {DIFFUSION + 1, 1, -1},
                   {DIFFUSION + 1, 1, -1},
                   {DIFFUSION + 2, 1, -1}}},
};

/* Σ's trace is positive, so its determinant decides. Settled entries are within 1.5 eps of the
 * largest, which puts 4 det Σ within 32 eps of the largest squared. */
static inline void decide_definiteness(struct reduced *out) {
    EACH(i) {
        vec first = out->entry[DIFFUSION][0].part[i],
            twice_cross = out->entry[DIFFUSION + 1][0].part[i];
        vec second = out->entry[DIFFUSION + 2][0].part[i];
        vec largest = larger(larger(magnitude(first), magnitude(second)), magnitude(twice_cross));
        vec determinant = 4 * first * second - twice_cross * twice_cross;
        out->realizable.part[i] = determinant > 0;
        out->settled.part[i] &= magnitude(determinant) > 32 * EPS * largest * largest + FLOOR;
    }
}

#define PUT(first, ...)                                                                            \
    NAMED(put)                                                                                     \
    ((const number *[]){__VA_ARGS__}, sizeof((const number *[]){__VA_ARGS__}) / sizeof(number *),  \
     out->entry + (first), &out->settled)

#define number ball
#define COMPONENTS 1
#define NAMED(name) real_##name
#define lift(x) (x)
#include "pair/shapes.h"
#include "pair/closures.h"
#include "pair/projection.h"
#undef number
#undef COMPONENTS
#undef NAMED
#undef lift

#define number complex_ball
#define COMPONENTS 2
#define NAMED(name) complex_##name
#define lift(x) ((complex_ball){.part[0] = (x)})
#include "pair/shapes.h"
#include "pair/closures.h"
#include "pair/projection.h"
#undef number
#undef COMPONENTS
#undef NAMED
#undef lift

static inline void labelled_roots(const struct branches *s, int wanted, complex_ball *root) {
    EACH(i)
        labelled_root(s, i, wanted, &root->part[0].part[i], &root->part[1].part[i]);
}

/* Every result needs the kept roots' product to its last bit. Leaves those lanes `settled`. */
static bool is_worth_trying(const ball *product, struct reduced *out) {
    EACH(i)
        out->settled.part[i] &= product->part[i].radius < 4 * EPS * magnitude(product->part[i].hi);
    return any(&out->settled);
}

/* For kept roots that are real or conjugate. False if no form could settle a lane. */
static bool reduce_real(const struct reduction *request, const struct beads *beads,
                        const struct branches *s, enum form form, struct reduced *out) {
    const ball *real[2], *imaginary;
    complex_ball kept[2];
    uint64_t wanted;
    if (is_uniform(s, &wanted)) {
        for (int j = 0; j < 2; j++, wanted >>= 2) {
            const struct factor *own = &s->factors.factor[wanted & ROOT_IS_INNER ? INNER : OUTER];
            real[j] = &own->real[wanted & ROOT_IS_MINUS];
            imaginary = &own->imaginary;
        }
    } else {
        for (int j = 0; j < 2; j++) {
            labelled_roots(s, j, &kept[j]);
            real[j] = &kept[j].part[0];
        }
        imaginary = &kept[1].part[1];
    }
    if (request->keep == KEEP_POSITION) {
        if (!is_worth_trying(real[0], out))
            return false;
        (request->projected ? real_project_one : real_keep_position)(beads, real[0], form, out);
        return true;
    }
    real_modulus f = {add(*real[0], *real[1]), mul(*real[0], *real[1])};
    masks conjugate;
    EACH(i)
        conjugate.part[i] = imaginary->part[i].radius != 0;
    if (any(&conjugate)) {
        ball modulus_sq = add(f.omega_sq, mul(*imaginary, *imaginary));
        EACH(i)
            f.omega_sq.part[i] =
                piece_pick(conjugate.part[i], modulus_sq.part[i], f.omega_sq.part[i]);
    }
    if (!is_worth_trying(&f.omega_sq, out))
        return false;
    if (request->projected)
        real_project_two(request->keep, beads, &f, form, out);
    else if (request->keep == KEEP_BEAD)
        real_keep_bead(beads, &f, form, out);
    else
        real_keep_positions(beads, &f, form, out);
    return true;
}

static void reduce_complex(const struct reduction *request, const struct beads *beads,
                           const struct branches *s, enum form form, struct reduced *out) {
    complex_ball kept[2];
    labelled_roots(s, 0, &kept[0]);
    if (request->keep == KEEP_POSITION) {
        (request->projected ? complex_project_one : complex_keep_position)(beads, &kept[0], form,
                                                                           out);
        return;
    }
    labelled_roots(s, 1, &kept[1]);
    complex_modulus f = {add(kept[0], kept[1]), mul(kept[0], kept[1])};
    if (request->projected)
        complex_project_two(request->keep, beads, &f, form, out);
    else if (request->keep == KEEP_BEAD)
        complex_keep_bead(beads, &f, form, out);
    else
        complex_keep_positions(beads, &f, form, out);
}

/* Copies the lanes `where`, with the first `components` of each computed entry. */
static void merge(const struct reduced *from, const masks *where, int components,
                  struct reduced *to) {
    for (int j = 0; j < ZERO; j++)
        for (int component = 0; component < components; component++)
            EACH(i) {
                vec *target = &to->entry[j][component].part[i];
                *target = pick(where->part[i], from->entry[j][component].part[i], *target);
            }
}

/* Fills the lanes that are `valid` or `continued`, and leaves those two marking what is unsettled.
 */
static void reduce_batch(const struct model *model, const struct reduction *request,
                         struct branches *s, struct beads *beads, masks *valid, masks *continued,
                         struct reduced *result, struct reduced *trial) {
    piece uncoupled = constant_piece(model->chi[3][0]), slope = constant_piece(model->chi[3][1]);
    EACH(i) {
        beads->k.part[i] = exact_piece(s->k.part[i], splat(0));
        beads->determinant.part[i] = piece_horner(slope, s->k.part[i], uncoupled);
        for (int side = 0; side < 2; side++)
            beads->stiffness[side].part[i] =
                piece_sum(constant_piece(model->omega_sq[side ^ request->bead]), beads->k.part[i]);
    }
    for (int turn = 0; turn < EFFORTS && (any(valid) || any(continued)); turn++) {
        if (turn)
            find_branches(model, turn, s);
        for (enum form form = DIRECT; form < FORMS && any(valid); form++) {
            struct reduced *out = !turn && form == DIRECT ? result : trial;
            out->settled = *valid;
            if (!reduce_real(request, beads, s, form, out))
                break;
            if (out != result) {
                merge(out, valid, 1, result);
                EACH(i)
                    result->realizable.part[i] = (valid->part[i] & out->realizable.part[i]) |
                                                 (~valid->part[i] & result->realizable.part[i]);
            }
            EACH(i)
                valid->part[i] &= ~out->settled.part[i];
        }
        for (enum form form = DIRECT; form < FORMS && any(continued); form++) {
            trial->settled = *continued;
            reduce_complex(request, beads, s, form, trial);
            merge(trial, continued, 2, result);
            EACH(i)
                continued->part[i] &= ~trial->settled.part[i];
        }
    }
}

/* Sets what the formulas do not: the constant entries, the imaginary parts of valid lanes, and
 * NaN where there is no reduction. */
static void fill_gaps(const masks *valid, const masks *continued, int components,
                      struct reduced *result) {
    EACH(i) {
        mask exists = valid->part[i] | continued->part[i];
        for (int component = 0; component < components; component++) {
            result->entry[ZERO][component].part[i] = splat(0);
            result->entry[ONE][component].part[i] = splat(!component);
            for (int j = 0; j < ENTRIES; j++) {
                vec *x = &result->entry[j][component].part[i];
                *x = pick(exists, component ? or_zero(continued->part[i], *x) : *x, splat(NAN));
            }
        }
    }
}

/* One of the caller's arrays, and where each of its columns comes from. */
struct output {
    double *rows;
    int width;
    struct column columns[8];
};

static struct output plan_output(double *rows, const struct source *sources, int size,
                                 int components, double rate, double factor,
                                 const struct reduced *result) {
    struct output out = {.rows = rows, .width = size * components};
    for (int j = 0; j < out.width; j++) {
        struct source source = sources[j / components];
        out.columns[j] = (struct column){&result->entry[source.entry][j % components],
                                         factor * source.factor * pow(rate, source.power)};
    }
    return out;
}

static void store_output(const struct output *out, int first, int count) {
    double *rows = out->rows + (size_t)first * out->width;
    if (out->width == 4) /* a constant width gets vector code */
        store_columns(rows, out->columns, 4, count);
    else if (out->width == 8)
        store_columns(rows, out->columns, 8, count);
    else
        store_columns(rows, out->columns, out->width, count);
}

/* The first effort. It fetches the three outputs' rows from `first` on, meanwhile. */
static __attribute__((noinline)) void find_branches_quickly(const struct output outputs[3],
                                                            int first, struct branches *s) {
    const struct factor *f = s->factors.factor;
    struct couplings at = {PARTS, s->k.part, {f[OUTER].is_real.part, f[INNER].is_real.part}};
    struct splitting found[PARTS];
    struct ahead ahead = {.strips = 3};
    for (int j = 0; j < 3; j++)
        ahead.strip[j] = (uintptr_t)(outputs[j].rows + (size_t)first * outputs[j].width);
    split_quickly(&s->quick, at, &ahead, found);
    take_quick_roots(&s->quick, found, &s->factors);
}

static inline void store_flags(uint8_t *out, uint64_t flags, int count) {
    if (count == LANES && (flags == 0 || flags == ALL_LANES))
        memset(out, flags != 0, LANES);
    else
        for (int lane = 0; lane < count; lane++)
            out[lane] = flags >> lane & 1;
}

static int scan_reduction(const struct model *model, const struct plan *plan, const double *k,
                          int n, const struct reduction *request, int *list) {
    enum keep keep = request->keep;
    const struct layout *layout = request->projected       ? &projected_layouts[keep != KEEP_BEAD]
                                  : keep == KEEP_BEAD      ? &bead_layout
                                  : keep == KEEP_POSITIONS ? &positions_layout
                                                           : &position_layouts[request->bead];
    int size = keep == KEEP_POSITION ? 1 : 4, components = 1 + request->is_complex, listed = 0;
    struct reduced result = {0}, trial = {0};
    const struct output outputs[] = {
        plan_output(request->closure, layout->closure, size == 1 && !request->projected ? 3 : size,
                    components, model->rate, request->projected ? model->temperature : 1, &result),
        plan_output(request->diffusion, layout->diffusion, size, components, model->rate,
                    model->temperature, &result),
        plan_output(request->drift, layout->drift, size, components, model->rate, 1, &result),
    };
    /* The drift of both positions is their closure. */
    int arrays = keep == KEEP_POSITIONS || request->projected ? 2 : 3;
    bool was_whole = false;
    struct branches s;
    struct beads beads;
    start_scan(model, &s);
    for (int side = 0; side < 2; side++)
        beads.gamma[side] = constant(model->gamma[side ^ request->bead]);
    beads.omega_sq_gap = times(constant(model->omega_sq_gap), request->bead ? -1 : 1);
    beads.gamma_gap = times(constant(model->gamma_gap), request->bead ? -1 : 1);
    beads.ratio = request->ratio;
    for (int first = 0; first < n; first += LANES) {
        int count = n - first < LANES ? n - first : LANES;
        start_batch(plan, k + first, count, &s);
        masks valid = s.lanes_to[COMPUTE], continued = s.lanes_to[CONTINUE];
        masks unsettled = s.lanes_to[LEAVE_UNSETTLED], unsettled_valid = valid,
              unsettled_continued = continued;
        if (any(&valid) || any(&continued)) {
            find_branches_quickly(outputs, first, &s);
            reduce_batch(model, request, &s, &beads, &unsettled_valid, &unsettled_continued,
                         &result, &trial);
        }
        uint64_t valid_lanes = batch_bits(&valid);
        /* What fill_gaps sets lasts from one whole batch of valid points to the next. */
        bool whole = valid_lanes == ALL_LANES;
        if (!(whole && was_whole))
            fill_gaps(&valid, &continued, components, &result);
        was_whole = whole;
        for (int j = 0; j < arrays; j++)
            store_output(&outputs[j], first, count);
        if (!request->projected) {
            store_flags(request->valid + first, valid_lanes, count);
            store_flags(request->realizable + first, valid_lanes & batch_bits(&result.realizable),
                        count);
        }
        EACH(i)
            unsettled.part[i] |= unsettled_valid.part[i] | unsettled_continued.part[i];
        listed += list_lanes(&unsettled, first, count, list + listed);
    }
    return listed;
}

#endif
