"""Which controls to keep and to difference, and which learner "auto" means."""

from dataclasses import replace

from lpiv.design import Design
from lpiv.errors import check_choice
from lpiv.estimation.settings import Settings
from lpiv.estimation.specification import Specification


def specify(design: Design, settings: Settings) -> list[Specification]:
    """Share a design's cells out among specifications."""
    controls = design.variables.controls
    named = {check_choice("keep", name, controls.names) for name in settings.keep or ()}
    variables = replace(design.variables, controls=replace(controls, kept=controls.kept | named))
    learner = "lasso" if settings.learner is None else settings.learner
    return [Specification(replace(design, variables=variables), learner, settings.adjust)]
