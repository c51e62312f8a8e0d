"""The equal-weighted cosine covariance of Lazarus, Lewis, Stock and Watson (2018).

It is the mean outer product of the scores' projections on the first v cosines, and its t
statistics have v degrees of freedom. By default ``v = floor(0.4 n^(2/3))``.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpiv.inference.cosines import cosine_sum
from lpiv.inference.covariance.base import Covariance, Sample, Scores, Variance, all_dates, span
from lpiv.inference.covariance.robust import check_bandwidth


@dataclass(frozen=True, eq=False)
class EWC(Covariance):
    """Sums that span several horizons take the fewest of their cosines."""

    n_terms: Mapping[int, int] | None = None  # by horizon; None is the default rule

    cov_type = "EWC"
    use_t = True

    def bandwidth(self, samples: Sequence[Sample]) -> int:
        """Return the number of cosines for a sum over these samples."""
        if self.n_terms is not None:
            return min(self.n_terms[sample.horizon] for sample in samples)
        return max(1, math.floor(0.4 * len(all_dates(samples)) ** (2 / 3) + 1e-9))

    def of_sums(self, scores: Sequence[Scores], demean: bool = True) -> Variance:
        samples = [each.sample for each in scores]
        dates, placed = all_dates(samples), []
        for each in scores:
            # The cosines demean by date, which is not enough where dates differ in their rows.
            columns, terms = each.terms(demean and each.sample.rows.n_units > 1)
            places = np.searchsorted(dates, each.sample.dates)
            placed.append((places, each.sample.by_date(terms), columns))
        matrix, df = cosine_sum(placed, len(dates), self.bandwidth(samples), scores[0].n_sums)
        return Variance(matrix, df, float(df.min()))

    def describe(self, sums: Sequence[Sequence[Sample]]) -> str:
        return f"EWC, {span(map(self.bandwidth, sums), 'cosine')}, t distribution"

    def options(self) -> dict[str, Any]:
        return {"n_terms": self.n_terms}

    def check(self, sample: Sample) -> None:
        check_bandwidth("n_terms", self.n_terms, sample)
