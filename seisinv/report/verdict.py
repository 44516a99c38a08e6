"""What the report opens with: the verdict at blind wells, the main figures, the warnings, what ran, and the wells."""

import json

import numpy as np

from seisinv.analysis.validation import tables
from seisinv.config import Config
from seisinv.report.drawing import scales
from seisinv.report.markup import Html, table, tag
from seisinv.report.run_view import STEP_NAMES, RunView
from seisinv.store import freshness, sampler_version, spread_caveat, stage_files, stored_warnings

STATE_WORDS = {"missing": "not run"}
# A result with a smaller error at a well, in the log's standard deviations, repeats that log.
REPEATED_ERROR = 1e-3
SCORE_TITLES = {"error": "error", "correlation": "correlation", "coverage": "within P10-P90"}


def left_out(config: Config, found: freshness.Results) -> list[dict[str, str]]:
    """Warnings on the files that cannot be shown; those with one cause and cure share one."""
    grouped: dict[tuple[str, str], list[str]] = {}
    for name, result in found.states.items():
        if result.state in ("out of date", "damaged"):
            error = freshness.complaint(config, result)
            remedy = error.remedy.replace(f"seisinv {result.stage.name}", "seisinv run")
            if name == stage_files.META.file:
                remedy = error.remedy
            elif name == stage_files.VALIDATE.file or (
                name == stage_files.DECISIONS.file and not config.decisions.wanted
            ):
                continue
            grouped.setdefault((error.cause.removeprefix("it is "), remedy), []).append(name)
    return [
        {"cause": f"the report leaves out {', '.join(names)}: {cause}", "remedy": remedy}
        for (cause, remedy), names in grouped.items()
    ]


def well_table(run: RunView) -> tuple[list[str], list[list]]:
    """Titles, and a row for each well: its tie, and the scores of the latest result there."""
    columns: dict[str, list] = {
        "Well": [well.name for well in run.wells],
        "Role": [well.role for well in run.wells],
        "Tie": run.prior["tie_correlation"][...].tolist(),
        "Tie by chance": run.prior["tie_chance"][...].tolist(),
    }
    if "tie_shift" in run.prior:
        columns["Shift (ms)"] = run.prior["tie_shift"][...].tolist()
    file = run.files.get(run.result_name or "", {})
    for kind, words in SCORE_TITLES.items():
        for name in run.properties:
            if f"{name}_well_{kind}" in file:
                # Where a log is repeated, P10 and P90 coincide, and rounding alone decides what lies between them.
                repeated = (file[f"{name}_well_error"][...] < REPEATED_ERROR) & (kind == "coverage")
                values = np.where(repeated, np.nan, file[f"{name}_well_{kind}"][...])
                if np.isfinite(values).any():
                    columns[f"{scales.title(name)} {words}"] = values.tolist()
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _main_figures(run: RunView) -> list[tuple[str, str]]:
    ties, ratio = run.prior["tie_correlation"][...], run.prior["signal_to_noise"][...]
    figures = [(" \N{MULTIPLICATION SIGN} ".join(map(str, run.grid.shape)), "inlines, crosslines and samples")]
    if np.isfinite(ties).any():
        figures.append((f"{np.nanmedian(ties):.2f}", "median well tie"))
    figures.append((f"{np.median(ratio):.3g}", "signal to noise, in energy"))
    if run.result_name is None:
        return figures
    file, name = run.files[run.result_name], run.main_property
    if "seismic_match" in file.attrs:
        figures.append((f"{file.attrs['seismic_match']:.2f}", f"seismic match of {STEP_NAMES[run.result_name]}"))
    if (role := stored_warnings.checking_role(file)) is None:
        if stage_files.VALIDATE.file not in run.files:
            figures.append(("none", "wells left to check the result at"))
        return figures
    for kind, form, words in (("error", ".2f", "error over the log's spread"), ("coverage", ".0%", "within P10-P90")):
        if (value := stored_warnings.mean_score(file, name, kind)) is not None:
            figures.append((format(value, form), f"{scales.title(name)} {words}, mean of {role} wells"))
    return figures


def overconfidence(run: RunView) -> list[dict[str, str]]:
    return stored_warnings.overconfidence(run.files[run.result_name], run.main_property) if run.result_name else []


def _blind_wells(run: RunView, found: freshness.Results) -> list[Html]:
    if (file := run.files.get(stage_files.VALIDATE.file)) is None:
        if all(well.outside for well in run.wells):
            return [tag("p", "There is no well in the survey, so nothing has checked this result.")]
        stale = "The validation in this folder is out of date. " if stage_files.VALIDATE.file in found.states else ""
        return [
            tag("p", f"{stale}To learn whether the seismic tells more than the wells alone, run `seisinv validate`.")
        ]
    stored = tables.stored_verdict(file)
    scores = [
        table(*own, class_="figures") for own in (tables.score_table(stored), tables.thickness_table(stored)) if own[1]
    ]
    return [
        tag("ul", *(tag("li", sentence) for sentence in stored["verdict"]), id="blind-verdict"),
        tag("details", tag("summary", "Scores at the withheld logs"), *scores, tag("p", tables.KEY, class_="note")),
    ]


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.2f}" if np.isfinite(value) else ""


def _sentence(text: str) -> str:
    return text if text.endswith(".") else text + "."


def verdict(run: RunView, found: freshness.Results, own_warnings: list[dict[str, str]]) -> list[Html]:
    """The parts of the first chapter. `own_warnings` are the report's, which go before those of the stages."""
    warnings = [("report", warning) for warning in own_warnings]
    if freshness.of_earlier_sampler(run.config, found.states):
        warnings.insert(0, ("geostat-invert", sampler_version.WARNING))
    stages = []
    for name, result in found.states.items():
        notes = found.files[name].attrs if name in found.files else {}
        warnings += [(result.stage.name, warning) for warning in json.loads(notes.get("warnings", "[]"))]
        said = json.loads(notes.get("summary", "[]"))
        if (
            name in found.files
            and spread_caveat.ATTRIBUTE not in notes
            and spread_caveat.applies(name, found.files[name])
        ):
            said.append(spread_caveat.SUMMARY)
        lines = [tag("li", line) for line in said]
        summary = tag("ul", *lines)
        if len(lines) > 5:
            summary = tag("details", tag("summary", f"{len(lines)} findings and estimates"), summary)
        state = tag("span", STATE_WORDS.get(result.state, result.state), class_=result.state.replace(" ", "-"))
        stages.append([result.stage.name, state, summary])
    cards = (tag("div", tag("b", value), words) for value, words in _main_figures(run))
    listed = (
        tag("li", tag("b", f"{stage}: "), _sentence(w["cause"]), tag("div", "Remedy: " + _sentence(w["remedy"])))
        for stage, w in warnings
    )
    titles, rows = well_table(run)
    cells = ([_cell(value) for value in row] for row in rows)
    key = "Ties are correlations, beside what unrelated logs reach. Errors are RMS over the log's standard deviation."
    caveat = run.caveat("P10 to P90")
    return [
        *_blind_wells(run, found),
        tag("div", *cards, class_="cards"),
        *([tag("p", caveat.strip(), class_="note")] if caveat else []),
        tag("h3", {0: "No warnings", 1: "1 warning"}.get(len(warnings), f"{len(warnings)} warnings")),
        tag("ul", *listed, id="warnings"),
        tag("h3", "What ran"),
        table(["Stage", "State", "What it found"], stages, id="stages"),
        tag("h3", "Wells" + (f", after {STEP_NAMES[run.result_name]}" if run.result_name else "")),
        table(titles, cells, id="well-scores"),
        tag("p", key + caveat, class_="note"),
    ]
