"""Dependent samples of a user's code, as runs and readers report them."""

import json
import math

import pytest
from scipy import special

import bbdist
from bbdist.errors import BBDistError, InputError

FIXED_SEED = """
    from scipy import stats
    return stats.norm.rvs(size=(size, 10), random_state=42).max(axis=1)
"""
ONE_DESIGN = """
    x = rng.normal(size=20)
    return rng.normal(size=(size, 20)) @ x / (x @ x)
"""
TRUE_QUANTILE = special.stdtrit(20, 0.975) / math.sqrt(20)
MIXED = """
    shared = rng.normal(size=size) + rng.normal()
    sound = np.where(rng.random(size) < FAILING, np.nan, rng.normal(size=size))
    fixed = np.random.default_rng(1).normal(size=size)
    return {"sound": sound, "shared": shared, "rate": shared > 0, "fixed": fixed}
"""


def batched(study, body, size, signature="rng, size"):
    return study.function(body, signature, f"(batch={size})")


def test_a_fixed_seed_has_no_interval_in_any_reader(study):
    (case,) = batched(study, FIXED_SEED, 200).run(samples=4000, quantiles=[0.9]).cases
    (warning,) = case.warnings
    assert f"'{case.means[0].variable}'" in warning
    assert "fixed seed" in warning
    for found in (*case.quantiles, *case.means):
        assert (found.lower, found.upper) == (None, None)
        assert "repeat" in found.message
    assert bbdist.inspect(study.store).cases == (case,)
    bbdist.export(study.store, file := study.folder / "table.json")
    for source in (study.store, file):
        found = bbdist.pvalue(source, 2.0)
        assert (found.lower, found.upper, found.warnings) == (0, 1, (warning,))
    bbdist.export(study.store, file := study.folder / "table.md")
    assert "random numbers repeat" in file.read_text()
    bbdist.report(study.store, output=(file := study.folder / "report.html"))
    assert "fixed seed" in file.read_text()


def test_one_design_has_honest_intervals_in_every_reader(study):
    (case,) = batched(study, ONE_DESIGN, 1000).run(samples=100_000, quantiles=[0.975]).cases
    assert "drawn once for the whole batch" in case.warnings[0]
    # A batch's share of samples beyond the quantile varies with the norm of its regressor.
    shares = special.ndtr(
        -TRUE_QUANTILE * special.chdtri(20, [(i + 0.5) / 10**4 for i in range(10**4)]) ** 0.5
    )
    error = math.sqrt((shares.var() + 0.025 * 0.975 / 1000) / 100)
    bbdist.export(study.store, file := study.folder / "table.json")
    for source in (study.store, file):
        found = bbdist.pvalue(source, TRUE_QUANTILE)
        assert abs(found.p_value - 0.025) < 4 * error
        assert 0.55 < (found.upper - found.lower) / (2 * 1.96 * error) < 2
    density = math.sqrt(20) * 0.0499  # Of Student's law with 20 degrees of freedom, at its 0.975-quantile.
    (found,) = case.quantiles
    assert 0.55 < (found.upper - found.lower) / (2 * 1.96 * error / density) < 1.6
    table = json.loads(file.read_text())
    (own,) = table["cases"][0]["variables"].values()
    assert 0.55 < own["errors"][table["q"].index(0.975)] / (error / density) < 1.6


@pytest.mark.parametrize("failing", [0, 0.05])
def test_only_the_faulty_variables_are_named_whatever_the_chunks(study, failing):
    batched(study, MIXED.replace("FAILING", str(failing)), 50)
    whole, pieces = (
        study.run(samples=2010, chunk_size=size, max_failures=0.2, store=str(study.folder / f"{size}.zarr"))
        for size in (2010, 333)
    )
    assert whole.cases == pieces.cases
    shared, fixed, *_ = whole.cases[0].warnings
    assert shared.startswith("The samples of 'shared', 'rate' are")
    assert fixed.startswith("The samples of 'fixed' are")
    widths = {
        each.variable: each.lower is not None and each.upper - each.lower for each in whole.cases[0].means
    }
    assert widths["fixed"] is False
    assert widths["sound"] == pytest.approx(2 * 1.96 / math.sqrt(2010), rel=0.1)
    assert widths["shared"] == pytest.approx(2 * 2.02 * math.sqrt(1.02 / 40), rel=4 / math.sqrt(78))
    assert widths["rate"] == pytest.approx(2 * 2.02 * math.sqrt(1 / 12 / 40), rel=4 / math.sqrt(78))


def test_a_class_with_a_shared_category_gets_wide_frequencies(study):
    study.write("""
        class f(bbdist.Model):
            def variables(self):
                return {"x": bbdist.Variable(description="x"),
                        "face": bbdist.Variable(description="face", dtype="int8", categories=3, quantiles=False)}

            def sample(self, stream, count):
                rng = np.random.default_rng(stream)
                return {"x": rng.random(count), "face": np.full(count, rng.integers(3), "int8")}
    """)
    (case,) = study.run(samples=3200, chunk_size=1000).cases
    assert case.warnings[0].startswith("The samples of 'face' are")
    error = math.sqrt(2 / 9 / 200)
    for found in case.frequencies:
        assert found.upper - found.lower == pytest.approx(2 * 2.39 * error, rel=0.2)


def test_half_width_refuses_a_fixed_seed_at_once(study):
    batched(study, "return np.random.default_rng(1).normal(size=size)", 1000)
    for half_width in (1.0, 1e-4):
        with pytest.raises(BBDistError, match=r"half_width cannot be met.*fixed seed"):
            study.run(
                samples=None, half_width=half_width, quantiles=[0.5], store=f"{study.store}{half_width}"
            )


def test_half_width_waits_for_the_honest_interval(study):
    batched(study, "return rng.normal(size=size) + rng.normal()", 200)
    (case,) = study.run(samples=None, half_width=0.15, quantiles=[]).cases
    assert case.complete
    assert case.means[0].upper - case.means[0].lower <= 0.3
    assert case.samples / 200 > 0.6 * (1.96 / 0.15) ** 2


def test_a_surface_allows_for_shared_batches_and_leaves_out_repeats(study):
    batched(study, MIXED.replace("FAILING", "0"), 50, "rng, size, n: int")
    study.run(samples=4000, sweep={"n": [10, 20, 40, 80]})
    sound, shared = (
        bbdist.fit(study.store, "n", variable=name, quantiles=[0.5], powers=1).fits[0]
        for name in ("sound", "shared")
    )
    expected = math.sqrt(2 * (1 + 49 / 3))  # Twice the variance, and signs that correlate by a third.
    assert shared.errors[0] / sound.errors[0] == pytest.approx(expected, rel=0.35)
    with pytest.raises(InputError, match="not independent"):
        bbdist.fit(study.store, "n", variable="fixed", quantiles=[0.5], powers=1)


def test_a_lone_batch_gets_a_note_and_no_warning(study):
    (case,) = batched(study, "return rng.normal(size=size)", 500).run(samples=500).cases
    assert not case.warnings
    assert "too few to check" in case.notes[0]


def test_batches_wider_than_the_prefix_get_their_whole_design_effect(study):
    size = 2**16
    batched(study, "return rng.normal(size=size) + 0.1 * rng.normal()", size)
    (case,) = study.run(samples=40 * size, quantiles=[], chunk_size=100_003).cases
    width = case.means[0].upper - case.means[0].lower
    assert width == pytest.approx(2 * 2.02 * 0.1 / math.sqrt(40), rel=3 / math.sqrt(78))


def test_a_weak_dependence_is_found_beside_a_strong_one(study):
    # The weak one is exact: each batch has 39 or 61 hits, a design effect of 4.9.
    body = """
        shift = rng.choice([-1, 1])
        weak = rng.permutation(size) < 50 + 11 * shift
        return {"weak": weak} | ({"strong": shift + rng.normal(size=size)} if both else {})
    """
    batched(study, body, 100, "rng, size, both: bool")
    alone, beside = study.run(samples=1400, sweep={"both": [False, True]}).cases
    assert not alone.warnings
    assert beside.warnings[0].startswith("The samples of 'weak', 'strong' are")
