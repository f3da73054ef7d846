"""The survival CUSUM of Gandy, Kvaløy, Bottle and Zhou.

With ρ the hazard ratio, the chart jumps by log ρ at a failure, moves by −(ρ − 1) dΛ in between, and is
held at 0 from below. Λ is the summed cumulative hazard of those at risk. Time is counted in units of the
lifetimes' scale, in which a person of risk r and age a has the cumulative hazard r · a^shape.

A rise begins at a failure or, for ρ < 1, at time 0. So a tilted path is given one more failure, at its start.
Up to the tilt 1, at which K is the log likelihood ratio, only the hazard changes. A steeper climb needs more people
than arrive. They form a Poisson process, so the tilt by exp(u K) changes their intensity, each lifetime by its own
part of K: also of those who arrive before the start, and live to see it.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammainc

from bbdist.models.charts.walks import survival_climb, survival_events
from bbdist.models.charts.walks.base import Climb, draw_seeds
from bbdist.models.charts.walks.cusum import TILTS, CusumWalk
from bbdist.models.charts.walks.survival_climb import Tilt
from bbdist.models.charts.walks.survival_events import FIRST_PERSON, PERSON, Cohort

_CELLS = 64
"""Of time. The tilted intensity is constant in each, and the weights are exact for that intensity."""
_CLASSES = 16
"""The most risk groups that this intensity tells apart."""
_BYTES_AT_ONCE = 2**21


class _Design(NamedTuple):
    tilt: Tilt
    boosts: np.ndarray
    """The factor on the arrival rate. Shape (the start's cell, the arrival's cell)."""
    log_chances: np.ndarray
    """Of a start in each cell, and last of one at time 0."""
    width: int


class SurvivalWalk(CusumWalk):
    def __init__(
        self, cohort: Cohort, *, horizon: float, risks: Sequence[float], shares: Sequence[float], width: int
    ) -> None:
        self.width, self._cohort, self.jump = width, cohort, math.log(cohort.hazard_ratio)
        self._risks, self._shares = np.array(risks), np.array(shares) / sum(shares)
        self._share_sums = np.append(np.cumsum(self._shares)[:-1], 1.0)
        tilts = TILTS / abs(self.jump)
        exposures = self._risks * min(cohort.follow_up, horizon) ** cohort.shape
        gains = _tilted_gain(tilts[:, None], cohort.hazard_ratio, exposures)
        slices = 48, 200 + int(4 * cohort.arrival_rate * horizon)
        super().__init__(horizon, tilts, cohort.arrival_rate * gains @ self._shares, slices)
        survivor = (1 - cohort.hazard_ratio) * (np.minimum(exposures, 1) @ self._shares)
        self.overshoot = max(self.jump, survivor) / 2
        # For a ratio below 1, whole follow-ups add up to atoms, each from a difference of two times.
        self.rounding = min(1e-13 + 1e-14 * (self.jump < 0) * horizon / cohort.follow_up, 1e-8)
        self._edges = np.linspace(0, horizon, _CELLS + 1)
        self._arrivals_a_cell = cohort.arrival_rate * horizon / _CELLS
        self._class_risks, self._class_shares = _classes(self._risks, self._shares)
        failing = -np.expm1(-self._class_hazards(self._edges[1:])) @ self._class_shares
        self._failures = self._arrivals_a_cell * failing
        self._design = lru_cache(maxsize=16)(self._new_design)

    def advance(self, states: np.ndarray, seeds: np.ndarray, until: float, ceiling: float) -> int:
        return survival_events.advance(
            states, seeds, until, ceiling, self._cohort, self._risks, self._share_sums
        )

    def log_bound(self, tilts: np.ndarray) -> np.ndarray:
        """Nearly: the cumulant from a later start is taken to fall with the share of the failures that are left."""
        exposures = self._class_hazards(self.horizon - self._edges[:-1])
        cumulants = self._extra(tilts[:, None, None], 0.0, exposures).sum(axis=1) * self._arrivals_a_cell
        past = (np.cumsum(self._failures) - self._failures) / self._failures.sum()
        starts = np.exp(-cumulants[:, None] * past) @ self._failures + (self.jump < 0)
        return cumulants + np.log(starts) + tilts * max(self.jump, 0)

    def best_tilt(self, height: float) -> float:
        """With time to spare it is exactly 1, which is the cheaper to simulate."""
        tilt = super().best_tilt(height)
        return 1.0 if abs(tilt - 1) < 1e-6 else tilt

    def unseen_chance(self, height: float, paths: int) -> float:
        """Just under a multiple of the jump, that many failures alarm only if they are close, which no tilt favours.

        Counted in hazard, failures are a Poisson process, which bounds that chance. If it is more than one path's
        weight, the paths show it.
        """
        if not 0 < self.jump < height:
            return 0.0
        fewest = math.ceil(height / self.jump)
        slack = max(fewest * self.jump - height, 0) / (self._cohort.hazard_ratio - 1)
        close = float(self._failures.sum() * gammainc(fewest - 1, slack))
        return min(close, self.bound_on_chance(fewest * self.jump) / paths)

    def paths_at_once(self, tilt: float) -> int:
        return max(1, _BYTES_AT_ONCE // (8 * self._design(tilt).width))

    def climb(self, tilt: float, ceiling: float, paths: int, generator: np.random.Generator) -> Climb:
        design, length = self._design(tilt), self.horizon / _CELLS
        cells = generator.choice(_CELLS + 1, paths, p=np.exp(design.log_chances))
        at_a_failure = cells < _CELLS
        starts = at_a_failure * (cells + 1 - generator.random(paths)) * length
        log_weights = at_a_failure * math.log(self._arrivals_a_cell) - design.log_chances[cells]
        states = np.empty((paths, design.width))
        steps = survival_climb.climb(
            states,
            log_weights,
            draw_seeds(generator, paths),
            (np.minimum(starts, self.horizon), cells % _CELLS),
            (self.horizon, ceiling),
            design.tilt,
            design.boosts,
            self._cohort,
            (self._risks, self._shares, np.empty(len(self._risks))),
        )
        return Climb(states, np.exp(log_weights), steps)

    def _new_design(self, tilt: float) -> _Design:
        boosts, width = np.ones((_CELLS, 1)), self.width + PERSON
        if tilt > 1:
            before = self._class_hazards(np.maximum(self._edges[:, None] - self._edges, 0))
            extra = self._extra(
                np.array(tilt), before, self._class_hazards(self.horizon - self._edges) - before
            )
            # The largest at a cell's corners: too many arrivals cost a little, and too few give huge weights.
            boosts = 1 + np.maximum.reduce([extra[1:, 1:], extra[1:, :-1], extra[:-1, 1:], extra[:-1, :-1]])
        arrivals = boosts.mean(axis=1) * self._arrivals_a_cell * _CELLS
        if tilt > 1:
            width = FIRST_PERSON + PERSON * math.ceil(arrivals.max() + 12 * math.sqrt(arrivals.max()) + 30)
        with np.errstate(divide="ignore"):
            log_chances = np.log([*self._failures, self.jump < 0]) + np.append(arrivals, arrivals[0])
        log_chances -= log_chances.max()
        log_chances -= math.log(np.exp(log_chances).sum())
        return _Design(Tilt(tilt, *map(float, self._factors(np.array(tilt)))), boosts, log_chances, width)

    def _factors(self, tilts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """See `Tilt`."""
        on_failure = np.exp(tilts * self.jump)
        return on_failure, np.where(tilts > 1, 1 + tilts * (self._cohort.hazard_ratio - 1), on_failure)

    def _extra(self, tilts: np.ndarray, before: np.ndarray | float, after: np.ndarray) -> np.ndarray:
        """The share of further arrivals, for the cumulative hazards before the start and after it, by class."""
        on_failure, decay = self._factors(tilts)
        return (np.exp(-before) * (on_failure - decay) * after * exprel(-decay * after)) @ self._class_shares

    def _class_hazards(self, ages: np.ndarray) -> np.ndarray:
        return np.minimum(ages, self._cohort.follow_up)[..., None] ** self._cohort.shape * self._class_risks


def _classes(risks: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Groups of like risk are joined, under the highest of them."""
    if len(risks) <= _CLASSES:
        return risks, shares
    highest = np.geomspace(risks.min(), risks.max(), _CLASSES)
    return highest, np.bincount(np.searchsorted(highest, risks).clip(0, _CLASSES - 1), shares, _CLASSES)


def _tilted_gain(tilts: np.ndarray, ratio: float, exposures: np.ndarray) -> np.ndarray:
    """E exp(u K) − 1, for all that one person adds to the chart up to a cumulative hazard of `exposures`.

    Tilted failures thin out those at risk. That is left out, since a short climb draws on people who are
    there already, and too hopeful a guide costs far less than too gloomy a one.
    """
    decay = np.minimum(1 + tilts * (ratio - 1), 1)
    decay[decay == 0] = 1e-12
    at_risk = -np.expm1(np.minimum(-decay * exposures, 300)) / decay
    return (np.expm1(tilts * math.log(ratio)) - tilts * (ratio - 1)) * at_risk
