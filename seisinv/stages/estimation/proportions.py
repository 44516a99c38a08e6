"""Facies proportions by zone, from the wells and the config."""

from dataclasses import replace

import numpy as np

from seisinv.config import Config
from seisinv.config.zones import list_zones
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.prior.estimation import facies_positions
from seisinv.prior.model import Distribution
from seisinv.prior.zones import WellCells, zone_proportions

# Proportions that are given for every facies may miss 1 by this much, as rounded figures do.
ROUNDING = 0.02


def stated_proportions(config: Config, codes: np.ndarray) -> np.ndarray:
    """The config's proportions as (zone, facies), with NaN where it gives none."""
    numbers = [zone.number for zone in list_zones(config)]
    stated = np.full((len(numbers), len(codes)), np.nan)
    for number, shares in config.facies.proportions.items():
        where = f"facies.proportions.{number}"
        if number not in numbers:
            known = ", ".join(f"{zone.number} ({zone.name})" for zone in list_zones(config))
            raise InputError(None, f"{where} names no zone", f"use {known}")
        positions = facies_positions(shares, codes, where)
        total = sum(shares.values())
        if total > 1 + ROUNDING or (len(shares) == len(codes) and total < 1 - ROUNDING):
            raise InputError(None, f"{where} adds up to {total:g}", "give shares of 1, or leave a facies to the wells")
        stated[numbers.index(number), positions] = list(shares.values())
    return stated


def with_proportions(job: Job, distribution: Distribution, cells: WellCells) -> Distribution:
    """The distribution with each zone's facies proportions.

    It is unchanged if there is one facies, or one zone that the config says nothing of: the mixture's own then hold.
    """
    stated = stated_proportions(job.config, distribution.facies_codes)
    if stated.shape[1] == 1 or (len(stated) == 1 and np.isnan(stated).all()):
        return distribution
    proportions = zone_proportions(cells, distribution.mixture, stated, distribution.parents)
    logged = cells.facies(distribution.mixture)
    for n, (zone, shares) in enumerate(zip(list_zones(job.config), proportions, strict=True)):
        named = list(zip(distribution.facies_names, shares, strict=True))
        job.found(f"zone {zone.number}, {zone.name}: " + ", ".join(f"{name} {share:.1%}" for name, share in named))
        for facies in np.flatnonzero(shares == 0):
            if count := np.sum((logged == facies) & (cells.zone == n)):
                job.warn(
                    f"facies.proportions rules out {named[facies][0]} in zone {zone.number}, where wells have {count} "
                    "cells of it; hard wells keep theirs",
                    "check the horizons against the tops, or give it a small share",
                )
    return replace(distribution, proportions=proportions)
