"""The keys under `linear` that steer the deterministic inversions."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from seisinv.config.base import Count, Positive, Range, Section

LinearMethod = Annotated[
    Literal["bayesian", "model-based", "sparse-spike", "coloured"],
    BeforeValidator(lambda name: "coloured" if name == "colored" else name),
]


class Deterministic(Section):
    """Inherited by the `linear` section."""

    max_change_percent: Annotated[Positive, Field(lt=100)] = 25
    """`model-based`: how far each property may move from the low-frequency model."""
    damping: Annotated[Positive, Field(ge=0.01, le=100)] = 1
    """`model-based`: divides the prior's standard deviation, so above 1 the low-frequency model pulls harder."""
    block_ms: Positive | None = None
    """`model-based`: thickness of blocks of constant properties; each sample is free if unset."""
    linearisations: Annotated[Count, Field(le=1000)] = 100
    """`model-based`: most iterations; they end sooner once the model stands still."""
    multiples: bool = False
    """`model-based`, for `[ip]`: model internal multiples and transmission loss."""
    solve_scale: bool = False
    """`model-based` and `sparse-spike`: refit each wavelet's amplitude at the wells."""
    solve_wavelet: bool = False
    """The same methods: replace each wavelet by a band-pass whose corners, phase, delay and scale fit the wells."""
    misfit_sigmas: Annotated[Positive, Field(le=100)] = 0.5
    """`sparse-spike`: bound on each misfit, in its standard deviations. A higher one gives fewer spikes."""
    band_hz: Range | None = None
    """`coloured`: the lowest and highest frequency that the operator passes; from the seismic's spectrum if unset."""
