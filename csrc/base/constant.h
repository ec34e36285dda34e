#ifndef SLOWFOLD_CONSTANT_H
#define SLOWFOLD_CONSTANT_H

/* An exact number as hi + lo, each rounded to nearest. */
struct constant {
    double hi, lo;
};

#endif
