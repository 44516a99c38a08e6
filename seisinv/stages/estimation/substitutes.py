"""Rocks that no well logged: facies by fluid substitution, and the doubt of a predicted shear log."""

from collections.abc import Sequence

from seisinv.execution.job import Job
from seisinv.prior.model import Distribution
from seisinv.stages.estimation.survey import TiedSurvey
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells.log import Well


def with_shear_doubt(
    boreholes: Sequence[Borehole], wells: list[Well], properties: tuple[str, ...]
) -> tuple[list[Well], list[Well]]:
    return wells, wells


def with_substitutes(job: Job, distribution: Distribution, survey: TiedSurvey, wells: Sequence[Well]) -> Distribution:
    return distribution
