"""Made-up hyperparameters of a usual size, for tests that must not change with the shipped ones."""

_REPEATED = (
    *("DHS Direct", "Other DHS Direct", "Others Direct"),
    *("MICS Indirect", "Census Indirect", "Others Indirect"),
)
_ALL = (*_REPEATED, "Others Household Deaths", "Others Life Table")


def _by_type(types, *values):
    return dict(zip(types, values, strict=True))


B3 = {
    "smoothing_mean": -2.9,
    "smoothing_spread": 0.6,
    "level_bias_mean": _by_type(_ALL, -0.01, 0.02, -0.06, 0.1, 0.05, 0.07, 0.15, 0.04),
    "level_bias_sd": _by_type(_REPEATED, 0.12, 0.11, 0.13, 0.2, 0.17, 0.15),
    "slope_bias_mean": _by_type(_REPEATED, -0.001, -0.003, -0.004, 0.006, -0.002, -0.005),
    "slope_bias_sd": _by_type(_REPEATED, 0.003, 0.005, 0.006, 0.01, 0.02, 0.012),
    "nonsampling_sd": _by_type(_ALL, 0.08, 0.02, 0.06, 0.1, 0.03, 0.01, 0.04, 0.05)
    | {"DHS Direct without SE": 0.07, "Other DHS Direct without SE": 0.09},
    "degrees_of_freedom": 4,
    "pooling_mean": -0.08,
    "pooling_sd": 0.09,
}
NEONATAL = {
    "intercept": 0.2,
    "slope": -0.6,
    "cut_point": 35,
    "level_sd": 0.25,
    "smoothing_mean": -4,
    "smoothing_spread": 1,
    "nonsampling_sd": {"DHS": 0.2, "MICS": 0.07, "Other DHS": 0.05, "Others": 0.14},
}
SEX = {
    "level_sd": {"imr": 0.03, "4q1": 0.05},
    "smoothing_sd": 0.012,
    "autocorrelation": 0.8,
    "innovation_sd": 0.03,
    "degrees_of_freedom": 4,
    "nonsampling_sd": {"imr: DHS Direct": 0.06, "u5mr: DHS Direct": 0.04},
    # Straight lines: from 0.22 down to 0.11 for infants, and from 0.24 to 0.06 at ages 1-4.
    "coefficient": [0.22 - 0.01 * k for k in range(12)] + [0.24 - 0.02 * k for k in range(10)],
    "top_knots": [-2.0, -2.6],
}
