"""The constants of the corrected sampler's error model, derived again: `python -m benchmarks.error_model`.

Each row sets a constant of `corrected/error_model.py` beside what is derived here. It is of one of four kinds:

- *formula*: a closed form or a series gives it.
- *fit*: it describes a measured error.
- *margin*: it was chosen, and the row shows the measured value that it covers.
- *choice*: it was chosen, and the measured value may exceed it.

The model is an estimate, and no single constant is a bound. The bound on the whole bias is checked by
`benchmarks.corrected_bias` and `benchmarks.radial_bias`.

Measurements take a constant band a (γ = 1/2) and steps of one length h. Then −log P(maximum ≤ a) is linear in the
number of steps, for the scheme's law (by quadrature) as for the true one (by the solver). Two windows thus give the
*loss* of one step and that of one end: what each adds to −log P. The cases are chosen so that one term of the model
makes nearly all of the loss. Each function below says how its constants follow.

The constants fix the grids, and so every stored sample: a new value is a change of streams (`Model.stream_changes`).
The exit status is 1 if a constant that is listed here no longer stands in the code.
"""

import ast
import inspect
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

from bbdist import exact
from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.bridges.weighted_bridge.corrected import error_model
from bbdist.models.bridges.weighted_bridge.corrected.grid import steps_for
from bbdist.models.bridges.weighted_bridge.corrected.process import Process
from bbdist.models.bridges.weighted_bridge.corrected.radial_steps import radial_steps_between
from bbdist.models.bridges.weighted_bridge.corrected.sketch import drift, exit_rate, sketch_of, start_hazard
from bbdist.models.bridges.weighted_bridge.corrected.steps import ROUGHNESS, steps_between
from benchmarks.markdown import print_row, print_table
from testbed.corrected_law import scheme_cdf
from testbed.corrected_truths import radial_biases

# The constants as they stand in the code, where they have no names.
ARCH, UNEVENNESS = 12, 720
MISFIT, MISFIT_SLOPE, MISFIT_CAP = 0.004, 0.0035, 0.08
FALLING, RISING, CROWDED_WIDTH = 0.1, 0.26, 0.4
CROSSINGS, NEAR_ZERO = 0.25, 1.7
SECOND_TERM, BENDING, BENDING_FLOOR, SERIES_END = 0.43, 0.08, 10, 45
AT_END, FROM_ZERO, FROM_ZERO_DECAY, RADIAL_MARGIN = 0.1, 5, 0.6, 1.4

PROBABILITIES = (0.01, 0.3, 0.99)
LEAST_SHIFT = 1e-6
"""A smaller shift of a level is lost in the rounding of the coefficients to float32."""


class Row(NamedTuple):
    term: str
    in_code: float
    kind: str
    derived: float
    meaning: str


class Losses(NamedTuple):
    step: float
    end: float
    shift: float
    """The move of the band that loses as much as the steps do: their bias."""


def losses(band: float, length: float, dimension: int = 1, low_level: float = 1.06) -> Losses:
    """`low_level` is where the other side of zero is allowed for best, as a share of the band."""
    process = Process(gamma=0.5, dimension=dimension)
    rate = exit_rate(np.array([band]), dimension)[0]
    count = max(3, math.ceil(5 / max(1, rate) / length))  # Until the two ends no longer feel each other.
    lost, steepness = [], []
    for times in (length * np.arange(count + 1), length * np.arange(2 * count + 1)):
        if dimension == 1:
            steps = steps_between(process, times, low_level * band)
        else:
            steps = radial_steps_between(process, times, 0.8 * band)
        law = exact.weighted_bridge(0.5, special.expit(-times[-1] / 2), dimension)
        lost.append(math.log(law.cdf(band) / scheme_cdf(steps, band, dimension)))
        steepness.append(law.pdf(band) / law.cdf(band))
    added = lost[1] - lost[0]
    return Losses(step=added / count, end=(lost[0] - added) / 2, shift=added / (steepness[1] - steepness[0]))


def arch() -> Iterator[Row]:
    """A boundary of curvature 1 stands x(1 − x)/2 above its chord of length 1, and `gain` lifts the chord by the mean.

    What is left has mean 0 and is even about the middle, so it first meets the second derivative of a density.
    """
    mean = integrate.quad(lambda x: x * (1 - x) / 2, 0, 1)[0]
    moment = integrate.quad(lambda x: (mean - x * (1 - x) / 2) * (x - 0.5) ** 2 / 2, 0, 1)[0]
    yield Row("`_roughness`", ARCH, "formula", 1 / mean, "1 over the mean arch")
    yield Row("`_unevenness`", UNEVENNESS, "formula", 1 / moment, "1 over half the second moment of the rest")


def roughness() -> Iterator[Row]:
    """A wave δ·exp(iωs) in a boundary lowers it by |δ|²√|ω|, to second order.

    Scallops of mean depth 1 and length 1 have the waves δ = −3/(πk)² at ω = 2πk, for k ≠ 0, whose sum is `ROUGHNESS`.
    The misfit is the shift that `bend` leaves, in units of depth²/√h. It is measured in bands so wide that the other
    side of zero is out of reach.
    """
    series = 18 / math.pi**4 * math.sqrt(2 * math.pi) * special.zeta(3.5)
    yield Row("`steps.ROUGHNESS`", ROUGHNESS, "formula", series, "18 √(2π) ζ(7/2)/π⁴")

    cases = [(a, h) for a in (2.5, 3, 3.5, 4, 5) for h in (0.3, 0.5, 0.8, 1.2, 2) if _depth(a, h) > 10]
    sizes = np.array([a**2 * h for a, h in cases])
    misfits = np.array([abs(losses(a, h, low_level=0.1).shift) / _scallops(a, h, 0.25) for a, h in cases])
    yield Row("`_roughness`", MISFIT, "margin", series - ROUGHNESS, "the misfit of a very short step")
    slope = ((misfits - MISFIT) / sizes).max()
    yield Row("`_roughness`", MISFIT_SLOPE, "fit", slope, "its steepest growth with a²h, for a ≤ 5")
    yield Row("`_roughness`", MISFIT_CAP, "margin", misfits.max(), "its largest value, for a ≤ 5")


def falling() -> Iterator[Row]:
    """The model takes the size of the density's second derivative, whose sign changes along the path.

    So the factor is the share that survives the sum over the steps, here on the grids that the sampler really takes.
    The constant is a choice, and less than that share: the bound rests on the other terms here.
    """
    shares = [_surviving_share(gamma, bias) for gamma in (0.12, 0.25, 0.35, 0.45) for bias in (1e-6, 2e-5)]
    yield Row("`_unevenness`", FALLING, "choice", np.median(shares), "the median share that does not cancel")
    yield Row("`_unevenness`", FALLING, "choice", max(shares), "the largest such share")


def rising() -> Iterator[Row]:
    """At a distance d from an end the density of the maxima is a factor times `end_share`/√d.

    In a short window of half-length w the arcsine law makes it 1/(π√(2w)), and in a long one the drift makes it
    a/√(2π). These agree at w = 1/(πa²). The last step, of length h, then errs by 1/30 of that times h^2.5.
    The grid's steps shrink as √d towards the end, so that the model allots the last one 32/720 times the constant.
    """
    yield Row("`_crowding`", CROWDED_WIDTH, "choice", 1 / math.pi, "1/π; the next constant makes up the gap")
    short = 1 / (math.pi * math.sqrt(2)) / 30 * UNEVENNESS / 32
    yield Row("`_unevenness`", RISING, "margin", short, "what a short window needs, by the arcsine law")
    long = max(
        abs(losses(a, h, low_level=0.1).end) / (a / 4 * _crowding(a, 1) * h**2.5) * UNEVENNESS / 32
        for a in (2, 3, 4)
        for h in (0.3, 0.5)
    )
    yield Row("`_unevenness`", RISING, "margin", long, "what the end of a long window needs")


def other_side() -> Iterator[Row]:
    """The loss of a step in a narrow band, at depths a²/sinh(h/2) from 2 to 6, over the model's shape.

    The density at zero of a path that stays in the band is 1/√(2π) in a wide band and 1/a in a narrow one, which would
    make the second constant √(2π). Only the product of the two matters in the narrow bands where this term counts.
    The limits on the depth, 1 and 10, are choices: below 1 a share would exceed the whole, and above 10 the loss is
    too small to measure.
    """

    def factor(band: float, depth: float) -> float:
        length = 2 * math.asinh(band**2 / depth)
        shape = math.hypot(1, NEAR_ZERO / band) * math.sqrt(length) * math.exp(-depth) / depth**2
        return abs(losses(band, length).step) / shape

    factors = {a: max(factor(a, depth) for depth in (2, 3, 4, 6)) for a in (0.4, 0.8, 1.2, 1.6)}
    usual = max(factors[a] for a in (0.8, 1.2, 1.6))
    yield Row("`_other_side`", CROSSINGS, "fit", usual, "the largest factor, for a ≥ 0.8")
    narrow = 0.4 * math.sqrt((factors[0.4] / CROSSINGS * math.hypot(1, NEAR_ZERO / 0.4)) ** 2 - 1)
    yield Row("`_other_side`", NEAR_ZERO, "fit", narrow, "the value that carries this to a = 0.4")


def bending() -> Iterator[Row]:
    """The second term of the series of `radial_steps` is 8V″h^2.5/(45√(2π)), with V″ = 6κ/a⁴.

    The shift that the series leaves is measured in units of that term, less what roughness accounts for. Each of the
    three constants gets the least value that covers it everywhere, with the other two as they are. A constant band
    does not move, so the term in the band's growth is not measured: it shares the drift's factor.
    """
    yield Row("`_radial`", SECOND_TERM, "formula", 48 / (45 * math.sqrt(2 * math.pi)), "48/(45√(2π))")

    cases = []
    for dimension in (2, 4, 10, 50):
        repulsion = abs(Process(gamma=0.5, dimension=dimension).repulsion)
        for a in math.sqrt(dimension) + np.array([-0.5, 0.3, 1.5, 3]):
            squared_drift = float(drift(np.array(a), dimension)) ** 2
            for h in (0.1, 0.3, 0.7):
                ratio = math.sqrt(h) / a
                if ratio < 0.25 and (shift := abs(losses(a, h, dimension).shift)) > LEAST_SHIFT:
                    misfit = MISFIT + min(MISFIT_SLOPE * squared_drift * h, MISFIT_CAP)
                    rough = RADIAL_MARGIN * misfit * _scallops(a, h, 0.25 + 2 * repulsion / a**4)
                    cases.append((h, squared_drift, ratio, (shift - rough) / _second_term(a, h, dimension)))
    lengths, squared_drifts, ratios, left = np.transpose(cases)

    bent = (left - SERIES_END * ratios**3) / lengths
    factor = (bent / (squared_drifts + BENDING_FLOOR)).max()
    yield Row("`_radial`", BENDING, "margin", factor, "the least factor of the bending")
    floor = (bent / BENDING - squared_drifts).max()
    yield Row("`_radial`", BENDING_FLOOR, "margin", floor, "the least bending without drift")
    rest = ((left - BENDING * lengths * (squared_drifts + BENDING_FLOOR)) / ratios**3).max()
    yield Row("`_radial`", SERIES_END, "margin", rest, "the least factor of the terms that the series omits")


def radial_end() -> Iterator[Row]:
    """At a⁴ = 8κ the arch of the potential cancels that of the boundary, so an end loses by the second term alone.

    The grid's steps shrink as the cube root of the distance, so that the model allots the last one 1.5^4.5 times the
    constant.
    """
    factors = []
    for dimension in (6, 10, 50):
        a = (8 * Process(gamma=0.5, dimension=dimension).repulsion) ** 0.25
        for h in (0.03, 0.1):
            shape = _second_term(a, h, dimension) * _crowding(a, dimension) * math.sqrt(h) * 1.5**4.5
            factors.append(abs(losses(a, h, dimension).end) / shape)
    yield Row("`_radial`", AT_END, "margin", max(factors), "the largest factor at an end")


def from_zero() -> Iterator[Row]:
    """Three coordinates have no potential, so a step that is long for its band loses only by the paths from zero.

    A line through log(loss/r²) against 1/r², for r = √h/a from 1/4 to 1/2, gives both constants. The code's curve lies
    above it everywhere, with its larger factor and its slower decay.
    """
    ratios = np.linspace(0.25, 0.5, 6)
    lost = np.array([abs(losses(1.5, (1.5 * ratio) ** 2, dimension=3).step) for ratio in ratios])
    slope, intercept = np.polyfit(ratios**-2, np.log(lost / ratios**2), 1)
    yield Row(
        "`_radial`", FROM_ZERO, "margin", math.exp(intercept), "the fitted factor of the paths from zero"
    )
    yield Row("`_radial`", FROM_ZERO_DECAY, "margin", -slope, "their fitted decay; here less is safer")


def radial_margin() -> Iterator[Row]:
    """With three coordinates and a long window it scales nearly all of the model, so the bias goes as 1 over it."""
    shares = [
        np.abs(
            radial_biases(WeightedBridge(gamma=gamma, eta=eta, dimension=3, bias=bias), PROBABILITIES)
        ).max()
        / bias
        for gamma, eta in ((0.5, 1e-30), (0.5, 1e-300), (0.499, 0))
        for bias in (2e-5, 3e-4)
    ]
    yield Row(
        "`step_errors`",
        RADIAL_MARGIN,
        "margin",
        RADIAL_MARGIN * max(shares),
        "what would just keep the bound",
    )


def _depth(band: float, length: float) -> float:
    return band**2 / math.sinh(length / 2)


def _scallops(band: float, length: float, curvature: float) -> float:
    """The squared mean depth of the scallops, over √h."""
    return (band * curvature * length**2 / ARCH) ** 2 / math.sqrt(length)


def _second_term(band: float, length: float, dimension: int) -> float:
    return SECOND_TERM * abs(Process(gamma=0.5, dimension=dimension).repulsion) * length**2.5 / band**4


def _crowding(band: float, dimension: int) -> float:
    """The model's `_crowding` in a long window, times the steepness: so in units of loss."""
    below, above = start_hazard(band * np.array([[0.999], [1.001]]), dimension)[:, 0]
    return (
        (below - above) / (0.002 * band) * float(drift(np.array(band), dimension)) / math.sqrt(CROWDED_WIDTH)
    )


def _surviving_share(gamma: float, bias: float) -> float:
    """The sum of the errors from the density's second derivative, over that of the model's sizes for them."""
    process, power = Process(gamma=gamma), 1 - 2 * gamma
    times = _grid_times(steps_for(gamma, 0, bias))
    sketch = sketch_of(process, times[-1], PROBABILITIES)
    lengths = np.interp(sketch.times, (times[1:] + times[:-1]) / 2, np.diff(times))
    tilt, decay = process.tilt(sketch.times), sketch.bands * sketch.drifts
    weights = (1 + power * tilt**2) * lengths**4 * sketch.widths
    # The density is even, and is mirrored so that the differences hold at 0 too.
    whole, density = np.r_[-sketch.times[::-1], sketch.times], np.c_[sketch.density[:, ::-1], sketch.density]
    second = np.gradient(np.gradient(density, whole, axis=1), whole, axis=1)[:, len(sketch.times) :]
    sizes = ((decay * power * tilt / 2) ** 2 + decay * power / 4) * sketch.density
    return (np.abs(second @ weights) / (sizes @ weights)).max()


def _grid_times(steps: np.ndarray) -> np.ndarray:
    """A bridge's times, from the variances of its positions: spread = 4 sinh(h/2) times their deviations."""
    variances = [float(steps[0]["noise"]) ** 2]
    for step in steps[1:]:
        variances.append((1 - float(step["pull"])) ** 2 * variances[-1] + float(step["noise"]) ** 2)
    deviations = np.sqrt(variances)
    lengths = 2 * np.arcsinh(steps["spread"][1:] / (4 * deviations[1:] * deviations[:-1]))
    return np.r_[0, np.cumsum(lengths)] - lengths.sum() / 2


def main() -> None:
    nodes = ast.walk(ast.parse(inspect.getsource(error_model)))
    in_code = {ROUGHNESS} | {node.value for node in nodes if isinstance(node, ast.Constant)}
    print_table("The error model's constants", ["Term", "In the code", "Derived", "Kind", "What is derived"])
    parts = (arch, roughness, falling, rising, other_side, bending, radial_end, from_zero, radial_margin)
    for derive in parts:
        for row in derive():
            if row.in_code not in in_code:
                raise SystemExit(
                    f"{row.in_code} no longer stands in error_model.py: bring this script up to date."
                )
            print_row(row.term, f"{row.in_code:g}", f"{row.derived:.3g}", row.kind, row.meaning)


if __name__ == "__main__":
    main()
