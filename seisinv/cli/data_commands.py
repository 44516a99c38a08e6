"""The commands that come before a run: `synth`, `inspect` and `init`."""

import json
from pathlib import Path
from typing import Any

import click

from seisinv.cli.options import PATH

MOST_SYNTH_CELLS = 2 * 10**8
MODELS = ("turbidite", "folds", "reservoir", "field")
FLAWS = ("dimming", "wells", "attenuation", "moveout", "coherent-noise", "multiples")


@click.command()
@click.argument("folder", type=PATH)
@click.option("--model", type=click.Choice(MODELS), default="turbidite", show_default=True)
@click.option("--shape", type=click.IntRange(1), nargs=3, metavar="INLINES CROSSLINES SAMPLES")
@click.option(
    "--signal-to-noise", type=click.FloatRange(0, min_open=True), metavar="RATIO", help="Of energies; inf for no noise."
)
@click.option(
    "--stacks",
    type=click.IntRange(1, 31),
    metavar="N",
    help="From 0 to 30 degrees; the reservoir's gathers, to 40; the field's partial stacks, to 35.",
)
@click.option(
    "--flaws", metavar="all|none|NAME,NAME", help=f"Of the field model, which has all by default: {', '.join(FLAWS)}."
)
@click.option(
    "--oil",
    type=click.Choice(["drilled", "undrilled", "none"]),
    help="Of the field model: found by a well, which is the default; missed by all of them; or absent.",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--force", is_flag=True, help="Write into a folder that is not empty.")
def synth(folder: Path, model: str, flaws: str | None, force: bool, **options: Any) -> None:
    """Generate an example with a known truth: SEG-Y, LAS and a config."""
    from seisinv.cli.terminal import guarded

    if (shape := options["shape"]) and not (shape[2] >= 24 and 8 <= shape[0] * shape[1] <= MOST_SYNTH_CELLS / shape[2]):
        raise click.BadParameter(
            f"give at least 8 traces of 24 samples, and at most {MOST_SYNTH_CELLS:,} cells", param_hint="--shape"
        )
    if flaws is not None and model != "field":
        raise click.BadParameter(f"the {model} model has none to switch; add --model field", param_hint="--flaws")
    if options["oil"] is not None and model != "field":
        raise click.BadParameter("it goes with --model field", param_hint="--oil")
    flaw_names = _flaw_names("all" if flaws is None else flaws)
    given = {name: value for name, value in options.items() if value is not None}
    with guarded() as terminal:
        if model == "field":
            from seisinv.commands.synth_field import write_field_example
            from seisinv.synth.field_like.example import field_example
            from seisinv.synth.field_like.flaws import Flaws

            config = write_field_example(folder, field_example(**given, flaws=Flaws.named(flaw_names)), force)
        else:
            from seisinv.commands.synth import write_example
            from seisinv.synth.examples import EXAMPLES

            config = write_example(folder, EXAMPLES[model](**given), force)
        terminal.say(f"wrote {config}")


def _flaw_names(text: str) -> tuple[str, ...]:
    if text in ("all", "none"):
        return FLAWS if text == "all" else ()
    names = tuple(name.strip() for name in text.split(","))
    if unknown := [name for name in names if name not in FLAWS]:
        raise click.BadParameter(
            f"{unknown[0]!r} is not a flaw; give all, none, or some of {','.join(FLAWS)}", param_hint="--flaws"
        )
    return names


@click.command()
@click.argument("file", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="For scripts.")
@click.option("--inline-byte", type=click.IntRange(1, 239), metavar="N")
@click.option("--crossline-byte", type=click.IntRange(1, 239), metavar="N")
@click.option("--dt-ms", type=click.FloatRange(0, min_open=True), metavar="MS")
def inspect(file: Path, as_json: bool, **layout: Any) -> None:
    """Say what is understood and guessed of a SEG-Y, log or table file."""
    from seisinv.cli.terminal import guarded, printable

    with guarded():
        from seisinv.commands.inspect import describe

        found = describe(file, **{name: value for name, value in layout.items() if value is not None})
        click.echo(json.dumps(found) if as_json else "\n".join(map(printable, _lines(found))))


def _lines(found: dict[str, Any]) -> list[str]:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{name} {text(item)}" for name, item in value.items())
        if isinstance(value, list):
            return ", ".join(map(text, value))
        if isinstance(value, float):
            return f"{value:.10g}" if value.is_integer() else f"{value:.7g}"
        return str(value)

    lines = []
    for name, value in found.items():
        if name == "notes":
            lines += [f"{'note':18}{note}" for note in value]
        elif name == "curves":
            lines += [
                f"{curve:18}{text(entry)} ({'kg/m3' if curve == 'rho' else 'm/s'})" for curve, entry in value.items()
            ]
        elif value not in (None, []):
            lines.append(f"{name:18}{text(value)}")
    return lines


@click.command()
@click.argument("files", type=PATH, nargs=-1, required=True)
@click.option(
    "--output", "-o", type=PATH, default="config.yaml", show_default=True, metavar="FILE", help="- prints it."
)
@click.option("--force", is_flag=True, help="Write over an existing config.")
def init(files: tuple[Path, ...], output: Path, force: bool) -> None:
    """Write a commented config for these files, marking what only you can know."""
    from seisinv.cli.terminal import guarded

    with guarded() as terminal:
        from seisinv.commands.init import MARK, draft_config, write_config

        text = draft_config(files, output.parent)
        if str(output) == "-":
            click.echo(text, nl=False)
        else:
            write_config(output, text, force)
            terminal.say(f"wrote {output}; {text.count(f'  # {MARK}')} lines are marked {MARK} for you to settle")


COMMANDS = (synth, inspect, init)
