"""The findings at blind wells in plain sentences, with a warning for each that calls for action."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from seisinv.analysis.validation import findings
from seisinv.analysis.validation.blind_scores import NEGLIGIBLE_GAIN, Estimate
from seisinv.analysis.validation.blind_well import PREDICTIONS
from seisinv.analysis.validation.findings import (
    GEOSTAT,
    LEAST_COVERAGE,
    LINEAR,
    WELLS,
    Disagreement,
    PropertyFindings,
    Spread,
)
from seisinv.analysis.validation.scores import Scores
from seisinv.analysis.validation.tables import PRODUCT_TITLES, STEPS, TITLES

# A facies of fewer logged cells has no recall worth naming.
LEAST_FACIES_CELLS = 8
# A facies is named as missed if it is the most probable in less than this share of its cells.
POOR_RECALL = 0.5

Findings = Mapping[str, PropertyFindings]


@dataclass(eq=False)
class Verdict:
    """The sentences and warnings of a validation. Each `on_` method adds those on one subject.

    Attributes
    ----------
    blind
        False if the scored wells gave the wavelets and the statistics.
    sampled
        True if step two's quantiles are meant as probabilities.
    lone
        True if each fold was left with one well, which cannot show how wells differ.
    warnings
        The cause and the remedy of each.
    """

    blind: bool
    sampled: bool
    lone: bool
    sentences: list[str] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)

    def say(self, sentence: str) -> None:
        self.sentences.append(sentence + ".")

    def on_wells(self, scored: Sequence[str], left_out: int, groups: int, reason: str) -> None:
        """Which wells were scored, and how blind they were.

        Of the `scored` wells, `left_out` were left out in that many `groups`, and the rest are blind in the config.
        If no well could be blind, `reason` says why.
        """
        if not self.blind:
            self.say(
                f"Nothing here is blind, as {reason}. {listed(scored)} gave the wavelets, the trend and the rock "
                "statistics, and only the logs themselves were withheld. So this is a best case: it checks the tie and "
                "the inversion, and cannot tell what holds away from a well"
            )
            return
        parts = []
        if left_out:
            parts.append(f"{_count(left_out)} left out {'in turn' if groups >= left_out else f'in {groups} groups'}")
        if len(scored) > left_out:
            parts.append(f"{_count(len(scored) - left_out)} blind in the config")
        if len(scored) == 1:
            parts[-1] += ". One well says little of the rest of a survey"
        elif self.lone:
            parts[-1] += ". That leaves one well to predict from, so a run with both should do better"
        self.say(", and ".join(parts))

    def on_resolution(self, found: Findings) -> None:
        """Which properties the seismic resolves. It warns if Ip is not resolved."""

        def those(resolved: str) -> list[str]:
            return [name for name in TITLES if name in found and found[name].resolved == resolved]

        def by_name(names: list[str], text: Mapping[str, str]) -> str:
            return listed([f"{text[name]} for {TITLES[name]}" if len(names) > 1 else text[name] for name in names])

        gains = {name: _gain(own.gain) for name, own in found.items()}
        bar = "the wells alone" if self.blind else "the trend"
        if names := those("yes"):
            self.say(
                f"{'The' if self.blind else 'At best, the'} seismic resolves {_titles(names)}: it cuts the error "
                f"of {bar} by {by_name(names, gains)}"
            )
        for name in those("through impedance"):
            self.say(
                f"The seismic shows {TITLES[name]} only as far as it follows {_titles(findings.LEADERS[name])}, which "
                f"cuts the error by {gains[name]}"
            )
        if names := those("in band"):
            seen = by_name(names, {name: f"{found[name].own_correlation.value:.2f}" for name in names})
            self.say(
                f"The seismic sees {_titles(names)} within its band (correlation {seen}), but these logs cannot tell "
                f"whether it beats {bar} overall: the error falls by {by_name(names, gains)}"
            )
        if names := those("no"):
            most = max(max(found[name].gain.high for name in names), 0.01)
            self.say(f"The seismic does not resolve {_titles(names)}: it cuts the error of {bar} by {most:.0%} at most")
        if names := [name for name in those("cannot tell") if np.isfinite(found[name].gain.value)]:
            self.say(
                f"These logs cannot tell whether the seismic resolves {_titles(names)}: the error falls by "
                f"{by_name(names, gains)}"
            )
        if names := [name for name in those("cannot tell") if np.isnan(found[name].gain.value)]:
            self.say(f"These logs cannot tell anything of {_titles(names)}, as none of them has enough of it")
        if found["ip"].resolved == "no":
            cause = f"the seismic adds little or nothing to {bar}, even for Ip"
            self.warnings.append((cause, "do not use the result; check the ties, the wavelets and the seismic's files"))

    def on_step_two(self, found: Findings) -> None:
        """Where step two beats step one, and where it loses. It warns if it surely loses by NEGLIGIBLE_GAIN."""
        changes = {name: found[name].step_two_gain for name in TITLES if name in found}
        better = {n: gain.value for n, gain in changes.items() if gain.low > 0 and gain.value > NEGLIGIBLE_GAIN}
        worse = {n: -gain.value for n, gain in changes.items() if gain.high < 0 and gain.value < -NEGLIGIBLE_GAIN}
        parts = [
            f"{word} than step one for {listed([f'{TITLES[n]} (by {share:.0%})' for n, share in shares.items()])}"
            for word, shares in (("better", better), ("worse", worse))
            if shares
        ]
        self.say(f"Step two is {', and '.join(parts)}" if parts else "These logs cannot tell step two from step one")
        if surely := [name for name in worse if changes[name].high < -NEGLIGIBLE_GAIN]:
            cause = f"step two is further than step one from the withheld logs of {_titles(surely)}"
            self.warnings.append((cause, "use linear.h5 for those; check the layering, or try another geostat.method"))

    def on_levels(self, found: Findings, scores: Scores) -> None:
        """Which properties are still missed by more than the log's standard deviation."""
        errors = {
            name: scores.properties[name].mean_of_wells("error")[PREDICTIONS.index(found[name].step)]
            for name in TITLES
            if name in found and found[name].resolved != "no"
        }
        if names := [name for name, error in errors.items() if error > 1]:
            self.say(f"The error in {_titles(names)} is still more than the log's own spread, so do not rely on levels")

    def on_spread(self, found: Findings) -> None:
        """Whether P10 to P90 holds what it should. Step one's is judged only if step two's is no probability."""
        for step in ("geostat",) if self.sampled else ("linear", "geostat"):
            held = {n: found[n].held[step] for n in TITLES if n in found and step in found[n].held}
            held = {name: share for name, share in held.items() if np.isfinite(share.value)}
            if not held:
                continue
            kinds = {kind: [name for name in held if found[name].spread[step] == kind] for kind in get_args(Spread)}
            faults = [f"{kind} for {_titles(kinds[kind])}" for kind in ("too narrow", "too wide") if kinds[kind]]
            reading = "That is about right" if kinds["right"] else "These logs cannot tell whether that is too narrow"
            reading = f"That is {listed(faults)}" if faults else reading
            promised = step == "linear" or self.sampled
            if not promised:
                reading += ". With this geostat.method it is the spread of the realizations, and no probability"
            self.say(f"P10 to P90 of {STEPS[step]} holds {_shares(held)}, where 80% is due. {reading}")
            narrow = {name: share for name, share in held.items() if share.high < LEAST_COVERAGE}
            if promised and narrow and not self.lone:
                cause = f"P10 to P90 of {STEPS[step]} is too narrow: at the withheld logs it holds {_shares(narrow)}"
                self.warnings.append((cause, "widen what you quote; check the ties, and the logs against each other"))

    def on_facies(self, scores: Scores) -> None:
        """Whether the better step finds facies better than the wells alone, and which facies it mostly misses."""
        skill = scores.facies_skill
        best = GEOSTAT if skill[GEOSTAT] >= skill[LINEAR] else LINEAR
        gain = findings.facies_gain(scores, best)
        bar = "the wells alone" if self.blind else "the zones' shares"
        if gain.low > 0:
            opening = f"The seismic finds facies better than {bar}"
        elif gain.high < findings.USEFUL_GAIN:
            opening = f"The seismic finds facies no better than {bar}"
        else:
            opening = f"These logs cannot tell whether the seismic finds facies better than {bar}"
        cells = np.bincount(scores.facies[scores.facies >= 0], minlength=len(scores.facies_names))
        missed = [
            f"{1 - recall:.0%} of the {name}"
            for name, recall, count in zip(scores.facies_names, scores.facies_recall[best], cells, strict=True)
            if count >= LEAST_FACIES_CELLS and recall < POOR_RECALL
        ]
        rest = f". The most probable facies misses {listed(missed)}" if missed else ""
        self.say(f"{opening}: skill {skill[best]:.2f} against {skill[WELLS]:.2f}, where 1 is perfect{rest}")

    def on_body(self, name: str, drilled_m: np.ndarray, thickness_m: np.ndarray) -> None:
        """One body's (well,) drilled net thickness, against the (prediction, well, figure) `thickness_m`."""
        known = np.isfinite(drilled_m)
        if not known.any():
            return self.say(f"No well has facies where {name} counts, so its thickness is not checked")
        drilled_m = drilled_m[known]
        mean, p10, p90 = np.moveaxis(thickness_m[:, known], -1, 0)
        miss_m = np.abs(mean - drilled_m).mean(axis=1)
        held = np.sum((p10[GEOSTAT] <= drilled_m) & (drilled_m <= p90[GEOSTAT]))
        self.say(
            f"The wells drilled {drilled_m.mean():.0f} m of {name} on average, where step two predicts "
            f"{mean[GEOSTAT].mean():.0f} m. It misses a well by {miss_m[GEOSTAT]:.0f} m, against {miss_m[WELLS]:.0f} m "
            f"without seismic, and P10 to P90 holds {held} of {len(drilled_m)}"
        )

    def on_product(self, name: str, rms: np.ndarray, coverage: np.ndarray) -> None:
        """The (prediction,) scores of porosity, Vsh, Sw or depth, over all cells."""
        form = "{:.1f} m" if name == "depth" else "{:.3f}"
        self.say(
            f"Step two misses the wells' {PRODUCT_TITLES[name]} by {form.format(rms[GEOSTAT])} RMS, against "
            f"{form.format(rms[WELLS])} for {'the wells alone' if self.blind else 'the mean of each zone'}, and P10 to "
            f"P90 holds {coverage[GEOSTAT]:.0%} of it"
            + (". A well's depths are all off together, so each well is one trial" if name == "depth" else "")
        )

    def on_disagreements(self, found: Sequence[Disagreement], wells: int) -> None:
        """A sentence and a warning for each well that stands out among the `wells` that were scored."""
        for own in found:
            cause = (
                f"well {own.well} disagrees with the others: its Ip is missed by {own.error:.0%}, and theirs by "
                f"{own.others_error:.0%}"
            )
            shifted = abs(own.bias) > own.error / 2
            if shifted:
                cause += f"; its log is {abs(own.bias):.0%} {'above' if own.bias > 0 else 'below'} the prediction"
            check = "its logs' units and calibration" if shifted else "its position, its check shots and its logs"
            self.say(cause[0].upper() + cause[1:])
            self.warnings.append((cause, f"check {check}; if they are right, it has rocks that the others lack"))
        if self.blind and not found and wells > 1:
            self.say(
                "No well stands out" if wells > findings.LEAST_OTHERS else "Two wells cannot tell if either is wrong"
            )


def listed(words: Sequence[str]) -> str:
    """The words as a list in a sentence.

    >>> listed(["Ip", "Vp", "Vs"])
    'Ip, Vp and Vs'
    """
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _titles(names: Sequence[str]) -> str:
    return listed([TITLES[name] for name in names])


def _count(wells: int) -> str:
    return "1 well was" if wells == 1 else f"{wells} wells were"


def _shares(held: Mapping[str, Estimate]) -> str:
    return listed([f"{share.value:.0%} of {TITLES[name]}" for name, share in held.items()])


def _gain(gain: Estimate) -> str:
    """With its interval, if the logs are long enough to give one."""
    return f"{gain.value:.0%}" + (f" ({round(100 * gain.low)} to {round(100 * gain.high)})" if gain.low > -1 else "")
