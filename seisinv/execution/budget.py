"""What a run will need in memory and on disk, said before it starts, and how it is made to fit.

The bytes per cell in `need` were measured on surveys of 3 and 23 million cells, and rounded up.
"""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace

from seisinv.config import Config
from seisinv.errors import InputError
from seisinv.execution.executors import Threads
from seisinv.execution.job import Job
from seisinv.execution.problem_size import Size
from seisinv.geostat.simulation.realization_vectors import LANES
from seisinv.inversion.sampler.chains import DRAWS

# The interpreter, the libraries and the blocks in hand.
BASE_BYTES = 0.55e9
# The pages of a scratch file that a task has in use.
IN_USE_BYTES = 0.15e9
# Unless `geostat.keep` is set, step two keeps this many realizations, or as many as fit in this many bytes (256 MB).
# More would steady the percentiles, at the cost of disk.
KEEP_REALIZATIONS = 200
KEEP_BYTES = 2**28
# The sampler keeps fewer, since a chain's later draws add little to its first ones.
KEEP_DRAWS = 128
SIMULATING = ("cosim-init", "geostat-invert")


@dataclass(frozen=True)
class Need:
    """What one stage needs, in bytes.

    Attributes
    ----------
    shared
        Memory that is held once.
    task
        Memory that each running task holds.
    movable
        The part of `task` that can live in a scratch file instead.
    disk
        What the stage leaves on disk.
    """

    shared: float
    task: float = 0.0
    movable: float = 0.0
    disk: float = 0.0

    @property
    def least_task(self) -> float:
        """What a task holds when its movable part is in a scratch file."""
        return self.task - max(self.movable - IN_USE_BYTES, 0)


def realizations_to_keep(config: Config, values: int, most: int = KEEP_REALIZATIONS) -> int:
    """The user's number, or as many realizations of that many values as KEEP_BYTES holds."""
    return config.geostat.keep or min(most, KEEP_BYTES // (4 * values))


def kept_iterations(config: Config, size: Size) -> int:
    """How many of step two's last iterations are stored. At least one is."""
    most = KEEP_DRAWS if config.geostat.method == "mcmc" else KEEP_REALIZATIONS
    keep = realizations_to_keep(config, size.properties * size.cells, most)
    return max(round(keep / config.geostat.realizations), 1)


def need(stage: str, config: Config, size: Size) -> Need:
    """The memory and disk of the stage of that name."""
    n, p, s = size.cells, size.properties, size.stacks
    count = config.geostat.realizations
    sampling = config.geostat.method == "mcmc"
    # The prior and the seismic, and the dense matrices of one trace.
    held = n * (22 + 4 * p + 4 * s)
    matrices = 8 * size.samples**2 * p * (12 * p + 5 * s)
    batch = 4 * LANES * p * n
    results = 4 * n * (6 * (p + 1) + 2)
    estimating = held + n * (10 + 8 * min(s, 3)) + 32 * size.samples**2
    if stage == "build-prior":
        return Need(estimating, 48 * n, disk=n * (34 + 8 * p + 4 * s))
    if stage == "validate":
        # The sampler's prior takes step one over the whole survey.
        step_one = matrices + 16 * p * n if sampling else 0
        return Need(estimating + step_one, 48 * n)
    if stage == "linear-invert":
        return Need(held + matrices + n * ((24 + 40 * p) if config.linear.lateral else 8 * p), 5e7, disk=results)
    if stage == "cosim-init":
        return Need(held + matrices + n * (4 + 16 * p), batch + n * (8 + 4 * p), batch, disk=4 * p * n * count)
    if stage == "geostat-invert":
        disk = n * (4 * p + 2) * count * kept_iterations(config, size)
        if sampling:
            return Need(held + 4 * matrices + n * (30 + 8 * p + (3 * p + 8) * count), n * (50 + 28 * p), disk=disk)
        facies = 2 if config.geostat.method == "ava-facies" else 0
        return Need(held + matrices + n * (16 + 32 * p), (1 + facies) * batch + n * (8 + 8 * p), batch, disk)
    if stage == "decisions":
        return _decisions_need(config, size, held)
    # Five statistics each of Vp/Vs and Is, of the three petrophysical curves, and of depth.
    derived = 20 * n * (2 * (p > 1) + 3 * (config.petrophysics is not None) + (config.depth is not None))
    return Need(held, 2e8, disk=results + derived if stage == "uncertainty" else 24 * n)


def _decisions_need(config: Config, size: Size, held: int) -> Need:
    """A block is at least one inline of all realizations. For memory, a body is taken to be very speckled."""
    settings = config.decisions
    bodies, ranks = len(settings.thickness), settings.connected
    realizations = config.geostat.realizations * kept_iterations(config, size)
    values = size.crosslines * size.samples * realizations
    ranked = bodies if ranks else 0
    maps = bodies * size.traces * (80 + 12 * ranks)
    joining = (40 + 8 * ranked) * values if ranked else 0
    disk = size.cells * (24 + ranked * (4 + realizations))
    return Need(held + maps + joining, max(2e8, (64 + 8 * ranked) * values), disk=disk)


def announce(job: Job, size: Size) -> None:
    """Say what the stages still to run will need, and refuse at once what cannot fit."""
    job.size = size
    needs = {stage: need(stage, job.config, size) for stage in job.pending}
    if not needs:
        return
    fitted = {stage: _fit(job, stage, found) for stage, found in needs.items()}
    memory = max(total for total, _, _ in fitted.values())
    # Realizations lie on disk twice while they are gathered, and an iteration's wait for the next to finish.
    passing = 0.0
    for stage, (_, tasks, spilled) in fitted.items():
        if stage in SIMULATING:
            scratch = tasks * needs[stage].movable if spilled else 0
            passing = max(passing, needs[stage].disk + scratch)
    disk = sum(found.disk for found in needs.values()) + passing
    free = shutil.disk_usage(job.folder).free
    line = f"{size.cells:,} cells need about {_gb(disk)} of disk and {_gb(memory)} of the {_gb(job.memory)} of memory"
    if isinstance(job.executor, Threads):
        limits = [
            _limit_in_words(stage, tasks, spilled)
            for stage, (_, tasks, spilled) in fitted.items()
            if spilled or tasks < job.executor.threads
        ]
        if limits:
            line += "; to fit, " + ", and ".join(limits)
    else:
        largest = max(found.shared + found.task for found in needs.values())
        line += f"; a worker needs {_gb(BASE_BYTES + largest)} for one task at a time"
    job.step(line)
    if disk > free:
        remedy = "make room, choose another --output, or lower geostat.realizations and geostat.keep"
        raise InputError(job.folder, f"the run needs about {_gb(disk)} of disk, and {_gb(free)} are free", remedy)


def _limit_in_words(stage: str, tasks: int, spilled: bool) -> str:
    plural = "s" if tasks > 1 else ""
    where = " with realizations in a scratch file" if spilled else ""
    return f"{stage} runs {tasks} task{plural} at a time{where}"


def apply(job: Job, stage: str) -> None:
    """Set how many tasks a stage runs at once, and where its realizations live. Neither changes a number."""
    if job.size is not None and isinstance(job.executor, Threads):
        _, job.executor.workers, job.spill = _fit(job, stage, need(stage, job.config, job.size))


def share_among_folds(job: Job, folds: int) -> tuple[int, Callable[[], Job]]:
    """How many folds of a validation run at once, and what makes a job with one's share of the threads and memory.

    Much of a fold is serial, so several at once use the threads better. A cluster takes the tasks of one at a time.
    """
    if not isinstance(job.executor, Threads):
        return 1, lambda: job
    each = need("validate", job.config, Size.stored(job.folder))
    fitting = int(job.memory // (BASE_BYTES + each.shared + 2 * each.task))
    count = max(min(job.executor.threads, folds, fitting), 1)
    threads = job.executor.threads // count
    return count, lambda: replace(job, executor=Threads(threads), memory=job.memory / count)


def _fit(job: Job, stage: str, found: Need) -> tuple[float, int, bool]:
    """Bytes, tasks at a time, and whether realizations go to a scratch file."""
    threads = job.executor.threads if isinstance(job.executor, Threads) else 0
    fixed = BASE_BYTES + found.shared
    room = job.memory - BASE_BYTES - found.shared
    if not threads or not found.task:
        if room >= 0:
            return fixed, threads, False
    else:
        batch = DRAWS if job.config.geostat.method == "mcmc" and stage == "geostat-invert" else LANES
        tasks_in_all = -(-job.config.geostat.realizations // batch) if stage in SIMULATING else threads
        useful = min(threads, 2 if stage in ("build-prior", "validate") else tasks_in_all)
        for spilled, task in ((False, found.task), (True, found.least_task)):
            if (tasks := min(int(room // task), useful)) >= 1:
                return fixed + tasks * task, threads if tasks == useful else tasks, spilled
    least = fixed + found.least_task if threads else fixed
    remedy = "raise --memory, or invert in parts with seismic.inlines, or narrow seismic.window_ms"
    raise InputError(
        job.source, f"{stage} needs at least {_gb(least)} of memory, and {_gb(job.memory)} are allowed", remedy
    )


def _gb(count: float) -> str:
    return f"{count / 1e9:,.{1 if count > 1e9 else 2}f} GB"
