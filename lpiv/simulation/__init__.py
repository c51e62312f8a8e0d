"""Designs with a known answer, and the experiments that measure estimators against it."""

from lpiv.simulation.drift import DriftDesign
from lpiv.simulation.estimators import comparators
from lpiv.simulation.experiment import monte_carlo
from lpiv.simulation.factor import FactorDesign
from lpiv.simulation.fitted import FittedDesign
from lpiv.simulation.panel import PanelDesign
from lpiv.simulation.results import MonteCarloResults
from lpiv.simulation.svar import ProxySVAR
from lpiv.simulation.synthetic import plasmode

__all__ = [
    "DriftDesign",
    "FactorDesign",
    "FittedDesign",
    "MonteCarloResults",
    "PanelDesign",
    "ProxySVAR",
    "comparators",
    "monte_carlo",
    "plasmode",
]
