"""The commands that come after a run."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisinv.cli.options import PATH, config_options, memory_option, open_job, run_options
from seisinv.errors import InputError

if TYPE_CHECKING:
    from seisinv.execution.job import Job


def after_run(job: "Job") -> None:
    from seisinv.commands import report

    if job.config.report.after_run:
        report.update_report(job)
    job.step(f"results are in {job.folder}")


def leave_if_warned(job: "Job", last: str | None) -> None:
    """For --strict. Stages that were up to date count too, so that asking again does not make a warning go away."""
    from seisinv.cli.terminal import WARNED
    from seisinv.store import stored_warnings

    if warnings := stored_warnings.stored_warnings(job.config, last):
        job.step(f"--strict: the results are written, with {len(warnings)} warning{'s' * (len(warnings) > 1)}")
        for warning in warnings:
            job.step(f"  {warning['stage']}: {warning['cause']}. Remedy: {warning['remedy']}.")
        sys.exit(WARNED)


@click.command(short_help="Net thickness, volumes and the probability of conditions.")
@run_options
def decisions(force: bool, strict: bool, **options: Any) -> None:
    """Compute what the config's `decisions` asks for, realization by realization.

    Earlier stages that are not up to date run first.
    """
    with open_job(**options) as job:
        from seisinv.stages import pipeline

        if not job.config.decisions.wanted:
            raise InputError(job.source, "nothing is asked for", "set decisions.thickness or decisions.conditions")
        pipeline.run(job, "decisions", force)
        if strict:
            leave_if_warned(job, "decisions")


@click.command(short_help="Write report.html, to judge a run by.")
@config_options
def report(**options: Any) -> None:
    """Write report.html and its figures from the results that are up to date. No stage is run.

    Repeat any --set that the run was given: results of other settings are left out, with a warning.
    """
    with open_job(**options) as job:
        from seisinv.commands import report

        report.update_report(job, force=True)


@click.command(short_help="Write results as SEG-Y, LAS, tables, grids or surfaces.")
@config_options
@click.argument("names", nargs=-1)
@click.option(
    "--realization",
    "realizations",
    type=click.IntRange(0),
    multiple=True,
    metavar="N",
    help="A kept realization, counted from 0. May be repeated.",
)
@click.option(
    "--format",
    "formats",
    type=click.Choice(["segy", "las", "gslib", "csv", "depth-segy", "roff", "grdecl", "irap", "irap-ascii"]),
    multiple=True,
    help="May be repeated. By default segy, las and csv. roff and grdecl are reservoir grids, and irap is maps.",
)
@click.option("--to", "folder", type=PATH, metavar="DIR", help="By default, `export` in the output folder.")
@click.option("--list", "list_only", is_flag=True, help="Print the names of the cubes, and write nothing.")
@click.option("--grid", "grid_file", type=PATH, metavar="FILE", help="Fill your own ROFF, GRDECL or EGRID grid.")
@click.option(
    "--zone",
    "zones",
    type=click.IntRange(0),
    multiple=True,
    metavar="N",
    help="A zone of the grid; 1 lies below the first horizon. May be repeated.",
)
@click.option(
    "--layers",
    type=click.IntRange(1, 10_000),
    multiple=True,
    metavar="N",
    help="Layers in each zone, or repeated for each. By default, about one a time sample.",
)
@click.option(
    "--coarsen",
    "coarsening",
    type=click.IntRange(1, 100_000),
    nargs=2,
    metavar="IL XL",
    help="The inlines and crosslines in a column of the grid. By default, 1 1.",
)
@click.option("--mean-depths", is_flag=True, help="Put realizations in the mean's grid, not each at its own depths.")
@click.option("--step-m", type=float, metavar="M", help="The step of depth-segy. By default, half a cell or less.")
@memory_option
def export(
    names: tuple[str, ...],
    realizations: tuple[int, ...],
    formats: tuple[str, ...],
    folder: Path | None,
    list_only: bool,
    grid_file: Path | None,
    zones: tuple[int, ...],
    layers: tuple[int, ...],
    coarsening: tuple[int, int] | None,
    mean_depths: bool,
    step_m: float | None,
    **options: Any,
) -> None:
    """Write the cubes NAMES, such as ip_p50 or 'linear_*_mean'; by default, the whole final result.

    Repeat any --set that the run was given: results of other settings are refused.
    """
    with open_job(**options) as job:
        from seisinv.commands import export

        if list_only:
            click.echo("\n".join(export.listing(job)))
        else:
            asked = export.Options(grid_file, zones, layers, coarsening, mean_depths, step_m)
            export.run(job, names, realizations, formats, folder or job.folder / "export", asked)


COMMANDS: tuple[click.Command, ...] = (decisions, report, export)
