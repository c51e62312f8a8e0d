"""How strongly the instruments move each treatment.

Montiel Olea and Pflueger's (2013) effective F is ``p' Q p / tr(V Q)``, for first-stage slopes p
with covariance V, and the instruments' sums of products Q.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lpiv._typing import FloatArray
from lpiv.inference.covariance import Covariance
from lpiv.inference.moments import Moments, scaled_solve
from lpiv.inference.wald import quadratic_form

# Montiel Olea and Pflueger's usual choice: a 5% test that the bias exceeds 10% of its worst case.
_BIAS_SHARE = 0.10
_LEVEL = 0.05
# Staiger and Stock's rule of thumb; a robust conditional F has no tabulated critical value.
CONDITIONAL_F_THRESHOLD = 10.0


@dataclass(frozen=True)
class Strength:
    """One treatment's first stage. The effective F is defined for a single treatment only."""

    partial_r2: float
    f_stat: float
    effective_f: float
    critical_value: float

    @property
    def weak(self) -> bool:
        statistic = self.f_stat if np.isnan(self.effective_f) else self.effective_f
        return not statistic >= self.critical_value


def first_stage(moments: Moments, covariance: Covariance) -> list[Strength]:
    """Measure each treatment's first stage, in moments that hold no bare regressor.

    With several treatments, each is first purged of the others by 2SLS, and the Wald statistic is
    divided by r - s + 1 (Sanderson and Windmeijer, 2016).
    """
    s, r = moments.n_treatments, moments.n_instruments
    gram, instruments = moments.gram, moments.instruments
    slopes = scaled_solve(gram[instruments, instruments], gram[instruments, moments.treatments])
    fitted = gram[moments.treatments, instruments] @ slopes
    strengths = []
    for i in range(s):
        mix, others = np.eye(s)[i], np.delete(np.arange(s), i)
        if s > 1:
            mix[others] = -scaled_solve(fitted[np.ix_(others, others)], fitted[others, i])
        total = mix @ gram[moments.treatments, moments.treatments] @ mix
        explained = mix @ fitted @ mix
        sums = gram[instruments, moments.treatments] @ mix
        scores = moments.scores_of(np.concatenate([[0.0], mix, -slopes @ mix]))
        variance = covariance.of_sums([moments.on_rows(scores, r)]).matrix
        if explained >= (1 - 1e-12) * total:
            # The treatment is the instrument, as cum(g) is g on impact: the scores are rounding.
            critical = _critical_value(np.ones(r)) if s == 1 else CONDITIONAL_F_THRESHOLD
            strengths.append(Strength(1.0, np.inf, np.inf if s == 1 else np.nan, critical))
            continue
        f_stat = quadratic_form(sums, variance)[0] / (r - s + 1)
        if s > 1:
            strengths.append(Strength(explained / total, f_stat, np.nan, CONDITIONAL_F_THRESHOLD))
            continue
        whiten = np.linalg.inv(np.linalg.cholesky(gram[instruments, instruments]))
        spread = np.linalg.eigvalsh(whiten @ variance @ whiten.T)
        effective = explained / spread.sum()
        strengths.append(Strength(explained / total, f_stat, effective, _critical_value(spread)))
    return strengths


def _critical_value(spread: FloatArray) -> float:
    """Patnaik's approximation in the simplified test of Montiel Olea and Pflueger (2013)."""
    x, total = 1 / _BIAS_SHARE, spread.sum()
    df = total**2 * (1 + 2 * x) / ((spread**2).sum() + 2 * x * total * spread.max())
    return float(special.chndtrix(1 - _LEVEL, df, x * df) / df)
