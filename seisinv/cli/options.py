"""The arguments that commands on a config share, and the job that they describe."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from seisinv.execution.job import Job

PATH = click.Path(path_type=Path, readable=False)


def config_options(command: Callable) -> Callable:
    command = click.option(
        "--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Override a dotted key with a YAML value."
    )(command)
    command = click.option("--output", type=PATH, metavar="DIR", help="Folder for the results.")(command)
    return click.argument("config", type=PATH)(command)


def _bytes(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    found = re.fullmatch(r"([0-9]*\.?[0-9]+) ?([kmgt])(i?)b?", (text or "").lower())
    if text is not None and not found:
        raise click.BadParameter("give a size with its unit, such as 8GB or 512MiB")
    return float(found[1]) * (1024 if found[3] else 1000) ** (1 + "kmgt".index(found[2])) if found else None


def memory_option(command: Callable) -> Callable:
    return click.option(
        "--memory", callback=_bytes, metavar="SIZE", help="Such as 8GB. By default, 80% of what the job is allowed."
    )(command)


def run_options(command: Callable) -> Callable:
    command = click.option("--scheduler", metavar="ADDRESS", help="Run on Dask: a scheduler's address, or its file.")(
        command
    )
    command = memory_option(command)
    command = click.option(
        "--threads", type=click.IntRange(1, 4096), metavar="N", help="By default, the CPUs that the job was given."
    )(command)
    command = click.option("--strict", is_flag=True, help="Exit with code 3 if the results carry a warning.")(command)
    command = click.option("--force", is_flag=True, help="Run even if the result is up to date.")(command)
    return config_options(command)


@contextmanager
def open_job(config: Path, overrides: tuple[str, ...], output: Path | None, **resources: Any) -> Iterator["Job"]:
    from seisinv.cli.terminal import guarded

    with guarded() as terminal:
        from seisinv.execution.executors import Threads
        from seisinv.execution.job import Job
        from seisinv.execution.resources import available_cpus
        from seisinv.stages.pipeline import open_config

        executor = Threads(resources.get("threads") or available_cpus())
        job = Job(open_config(config, overrides, output), config, terminal, executor)
        terminal.folder = job.folder
        if resources.get("memory") is not None:
            job.memory = resources["memory"]
        if resources.get("scheduler") is None:
            yield job
            return
        from seisinv.execution.cluster import connect

        with closing(connect(resources["scheduler"], job.folder)) as cluster:
            job.executor = cluster
            job.step(f"connected to Dask, which has {len(cluster.client.nthreads())} workers so far")
            yield job
