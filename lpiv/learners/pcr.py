"""Regression on the leading principal components of the controls."""

import numpy as np

from lpiv._typing import FloatArray, IntArray
from lpiv.errors import LPIVError, check_flag, check_integer
from lpiv.learners.base import Learner
from lpiv.learners.factors import Factors, extract_factors
from lpiv.learners.least_squares import least_squares


class PCR(Learner):
    """Least squares on exact principal components of the controls.

    Parameters
    ----------
    n_factors : "icp2" or int, default "icp2"
        How many components to use, or "icp2" for the k that minimises Bai and Ng's
        ``log V(k) + k (m + q) / (m q) log min(m, q)``. V(k) is the mean squared error of
        the m rows and q varying controls when rebuilt from k components. No more are used than
        the rank of the controls.
    max_factors : int, default 10
        The most that "icp2" may choose. A number in `n_factors` overrides it.
    standardize : bool, default True
        Scale each control to unit variance first. They are centred either way.
    degree : {1, 2}, default 1
        With 2, the regression also has every square and product of the components.

    Attributes
    ----------
    n_kept_ : ndarray of shape (n_responses,)
        The number of factors, which is the same for every response.

    Examples
    --------
    >>> import numpy as np
    >>> from lpiv import PCR
    >>> rng = np.random.default_rng(0)
    >>> factors = rng.standard_normal((100, 3))
    >>> controls = factors @ rng.standard_normal((3, 200)) + rng.standard_normal((100, 200))
    >>> PCR().fit(controls, factors[:, 0]).n_kept_
    array([3])
    >>> product = factors[:, 0] * factors[:, 1]
    >>> print(round(PCR(degree=2).fit(controls, product).score(controls, product), 1))
    1.0
    """

    def __init__(
        self,
        n_factors: int | str = "icp2",
        max_factors: int = 10,
        standardize: bool = True,
        degree: int = 1,
    ) -> None:
        self.n_factors = n_factors
        self.max_factors = max_factors
        self.standardize = standardize
        self.degree = degree

    def _check(self) -> None:
        if not isinstance(self.n_factors, str):
            check_integer("n_factors", self.n_factors, minimum=0)
        elif self.n_factors != "icp2":
            raise LPIVError(f'n_factors must be "icp2" or an integer, not {self.n_factors!r}.')
        check_integer("max_factors", self.max_factors, minimum=0)
        check_flag("standardize", self.standardize)
        if check_integer("degree", self.degree) not in (1, 2):
            raise LPIVError(f"PCR's degree must be 1 or 2, not {self.degree}.")

    def _describe(self, n_controls: int) -> str:
        if self.n_factors == "icp2":
            details = [f"ICp2, at most {min(self.max_factors, n_controls)} factors"]
        else:
            count = min(int(self.n_factors), n_controls)
            details = ["1 factor" if count == 1 else f"{count} factors"]
        if self.degree == 2:
            details.append("quadratic")
        if not self.standardize:
            details.append("unscaled")
        return f"PCR ({', '.join(details)})"

    def _factors(self, controls: FloatArray) -> Factors:
        """Extract the factors. They depend on neither the responses nor `degree`."""
        select = self.n_factors == "icp2"
        most = int(self.max_factors if select else self.n_factors)
        return extract_factors(controls, most, select, self.standardize, self._grams)

    def _terms(self, scores: FloatArray) -> FloatArray:
        if self.degree == 1:
            return scores
        first, second = np.triu_indices(scores.shape[1])
        return np.hstack([scores, scores[:, first] * scores[:, second]])

    def _fit(self, controls: FloatArray, responses: FloatArray) -> None:
        self._components = self._factors(controls)
        n_rows, n_factors = self._components.scores.shape
        terms = self._terms(self._components.scores)
        if n_factors and n_rows < terms.shape[1] + 2:
            setting = "max_factors" if self.n_factors == "icp2" else "n_factors"
            raise LPIVError(
                f"PCR of degree {self.degree} on {n_factors} factors needs at least "
                f"{terms.shape[1] + 2} dates to train on, but has {n_rows}. Lower {setting}."
            )
        self._regression = least_squares(terms, responses)
        self.n_kept_ = np.full(responses.shape[1], n_factors)

    def _predict(self, controls: FloatArray) -> FloatArray:
        return self._regression.predict(self._terms(self._components.at(controls)))

    def _fitted(self, trained: FloatArray) -> FloatArray:
        return self._regression.predict(self._terms(self._components.scores))

    def _sensitivity(
        self, trained: FloatArray, new: FloatArray, weights: FloatArray, responses: IntArray
    ) -> FloatArray:
        return self._regression.sensitivity(
            self._terms(self._components.scores), self._terms(self._components.at(new)), weights
        )
