"""The petrophysical curves that a run reads, and the shear log that they predict where no well has one."""

from pathlib import Path

from seisinv.config import Config
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.wells.log import TimeLog

# With this before their keys, the petrophysical curves are among the `extra` ones of a log in time.
FRACTION = "petrophysics."


def wanted_fractions(config: Config) -> dict[str, str | None] | None:
    return config.petrophysics.wanted if config.petrophysics else None


def with_predicted_shear(job: Job, first: Path, logs: list[TimeLog]) -> list[TimeLog]:
    remedy = "name one under curves.vs, or invert for impedance alone with properties: [ip]"
    raise InputError(first, "no well has a shear curve (such as DTS or VS)", remedy)
