"""The default estimator. It counts, for now."""

from bms.estimation import counting


class Estimator(counting.Estimator):
    refined = True
