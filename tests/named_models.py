"""The example, and a model of each kind that needs its own reasoning."""

import slowfold as sf

# The paper's example, in doubles and in exact decimals. A model remembers what it has worked out,
# so a test that patches the library makes its own from the parameters.
EXACT_EXAMPLE = {"omega": ("0.3", "0.4"), "gamma": ("1", "1.2")}
EXAMPLE = {name: tuple(map(float, values)) for name, values in EXACT_EXAMPLE.items()}
PAIR, EXACT_PAIR = sf.Oscillators(**EXAMPLE), sf.Oscillators(**EXACT_EXAMPLE)

_PARAMETERS = {
    "example": tuple(EXAMPLE.values()),
    "identical": ((0.3, 0.3), (1, 1)),
    "identical, k_c a double": ((0.25, 0.25), (1, 1)),
    "identical, underdamped": ((1, 1), (0.1, 0.1)),
    "identical, critically damped": ((0.5, 0.5), (1, 1)),
    "nearly identical": ((0.3, 0.3 + 2e-10), (1, 1 + 9e-10)),
    "equal frictions": ((0.3, 0.4), (1, 1)),
    "nested": ((0.3, 0.2), (1, 2)),
    "three points": ((0.15, 1.1), (0.63, 2.7)),
    "narrow window": ((0.5, 2), (1.25, 5 + 1e-11)),
    "shared root": ((0.5, 2), (1.25, 5)),
    "shared double root of bead 1": ((1, 2), (2, 5)),
    "shared double root of bead 2": ((0.5, 1), (1.25, 2)),
    "zero discriminant": ((5, 35), (26, 74)),
    "critically damped": ((0.5, 0.4), (1, 1.2)),
    "both critically damped": ((0.5, 1), (1, 2)),
    "stiff": ((0.01, 0.03), (100, 170)),
    "underdamped": ((1, 1.3), (0.1, 0.2)),
    "exceptional point": (("1.3", "1.2"), ("1.25", "0.75")),
    "two pairs at once": ((8, 112), (34, 226)),
    "triple root": ((9, 31), (23, 73)),
    "SI units": ((1.1e5, 2.3e5), (4e6, 5.5e6)),
}

MODELS = {name: {"omega": omega, "gamma": gamma} for name, (omega, gamma) in _PARAMETERS.items()}
MODELS["SI units"] |= {"beta": 2.4e20, "mass": 4e-15}
