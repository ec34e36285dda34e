/* Every error bound here assumes rounding to nearest and gradual underflow. Another library may
 * have changed either for this thread, so work is done between enter_ieee and leave_ieee. */
#ifndef SLOWFOLD_ENVIRONMENT_H
#define SLOWFOLD_ENVIRONMENT_H

#include <fenv.h>
#include <stdint.h>

#if defined(__x86_64__) || defined(__aarch64__)
#ifdef __x86_64__
/* MXCSR, less its six flags: denormals-are-zero, the traps' masks, rounding and flush-to-zero. */
enum { SF_CONTROL_BITS = 0xffc0, SF_IEEE_CONTROL = 0x1f80 };

static inline uint64_t sf_read_control(void) {
    uint32_t word;
    __asm__ volatile("stmxcsr %0" : "=m"(word));
    return word;
}

static inline void sf_write_control(uint64_t control) {
    uint32_t word = (uint32_t)control;
    __asm__ volatile("ldmxcsr %0" : : "m"(word) : "memory");
}
#else
/* FPCR: flushing of inputs and results, the traps and rounding. */
enum { SF_CONTROL_BITS = 0x1c09f03, SF_IEEE_CONTROL = 0 };

static inline uint64_t sf_read_control(void) {
    uint64_t word;
    __asm__ volatile("mrs %0, fpcr" : "=r"(word));
    return word;
}

static inline void sf_write_control(uint64_t control) {
    __asm__ volatile("msr fpcr, %0" : : "r"(control) : "memory");
}
#endif

typedef struct {
    uint64_t control;
    int rounding; /* x86 has a second mode, for long doubles, and libm reads that one */
} sf_environment;

static inline sf_environment enter_ieee(void) {
    sf_environment saved = {sf_read_control(), fegetround()};
    if (saved.rounding != FE_TONEAREST)
        fesetround(FE_TONEAREST);
    if ((saved.control & SF_CONTROL_BITS) != SF_IEEE_CONTROL)
        sf_write_control((saved.control & ~(uint64_t)SF_CONTROL_BITS) | SF_IEEE_CONTROL);
    return saved;
}

static inline void leave_ieee(sf_environment saved) {
    if (saved.rounding != FE_TONEAREST)
        fesetround(saved.rounding);
    if (saved.rounding != FE_TONEAREST || (saved.control & SF_CONTROL_BITS) != SF_IEEE_CONTROL)
        sf_write_control(saved.control);
}
#else
typedef fenv_t sf_environment;

static inline sf_environment enter_ieee(void) {
    sf_environment saved;
    fegetenv(&saved);
    fesetenv(FE_DFL_ENV);
    return saved;
}

static inline void leave_ieee(sf_environment saved) { fesetenv(&saved); }
#endif

#endif
