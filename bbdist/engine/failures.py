"""Samples of a user's simulation that fail: how many a case may have, and what a run says when it stops for them."""

import math
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bbdist.cases.sampler import Failure
from bbdist.errors import BBDistError
from bbdist.experiment.loading import Invocation
from bbdist.experiment.overrides import as_typed
from bbdist.reduce.summary import Summary
from bbdist.reporting.labels import case_label, labelled
from bbdist.store.case import StoredCase


@dataclass(frozen=True)
class FailurePolicy:
    """For one case. It travels with the tasks, so that one can stop the run with a full account."""

    name: str
    params: dict[str, Any]
    share: float
    allowed: int
    seed: int
    invocation: Invocation | None

    @classmethod
    def of(cls, case: StoredCase, length: int) -> "FailurePolicy":
        """For the first `length` samples. A round of `half_width` may exceed the share by chance."""
        share = case.manifest.config.max_failures
        allowed = math.floor(Fraction(repr(share)) * length)
        if share and case.budget.half_width:
            allowed += 5 + math.ceil(5 * math.sqrt(allowed))
        return cls(
            case.description.type, case.params, share, allowed, case.streams.seed, case.manifest.invocation
        )

    def error(self, failure: Failure, *, is_excusable: bool) -> BBDistError:
        where = f" of the case {label}" if (label := case_label(self.params)) else ""
        lines = [f"in sample {failure.sample}{where}, {self.name} {failure.account}"]
        lines.append(f"To run that sample alone: {self._replay(failure.sample)}")
        if is_excusable and self.share:
            lines.append(
                f"More samples fail than the {self.allowed:,} that max_failures: {self.share:g} allows."
            )
        elif is_excusable:
            lines.append(
                "To count such samples and leave them out, give the config a share, such as max_failures: 0.001."
            )
        return BBDistError("\n".join([*lines, "The finished chunks are kept."]))

    def _replay(self, sample: int) -> str:
        given = self.invocation or Invocation("CONFIG")
        where = {name: value for name, value in self.params.items() if value is not None}
        settings = [*given.settings, *([] if given.has_seed else [f"seed={self.seed}"])]
        if given.path is None:
            options = {"sample": sample, "where": where or None, "overrides": settings or None}
            keywords = [f"{key}={value!r}" for key, value in options.items() if value is not None]
            return f"bbdist.replay(config, {', '.join(keywords)})"
        words = ["bbdist", "replay", given.path, "--sample", str(sample)]
        for name, value in where.items():
            words += ["--where", f"{name}={as_typed(value)}"]
        for setting in settings:
            words += ["--set", setting]
        return shlex.join(words)


def require_share_of_failures(case: StoredCase, summary: Summary) -> None:
    """After the last round of `half_width`, which is held to the share strictly."""
    share = case.manifest.config.max_failures
    if sum(summary.failures.values()) > Fraction(repr(share)) * summary.samples:
        raise BBDistError(labelled(case.params, failure_warning(summary.failures, summary.samples, share)))


def failure_warning(kinds: Mapping[str, int], samples: int, share: float) -> str:
    failures = sum(kinds.values())
    listed = ", ".join(
        f"{count:,} {kind}" for kind, count in sorted(kinds.items(), key=lambda item: (-item[1], item[0]))
    )
    beyond = f", more than max_failures: {share:g} allows" if failures > share * samples else ""
    return (
        f"{failures:,} of {samples:,} samples failed{beyond} ({listed}). They are left out, so every estimate is "
        f"conditional on success, and a probability may be off by {failures / samples:.2g}."
    )
