"""Response surfaces, against statsmodels' regression and against known laws."""

import math

import numpy as np
import pytest
from scipy import stats

import bbdist
from bbdist.analysis.tables.quantiles import quantile, ranks_for
from bbdist.analysis.tables.surface import Regression, doubt_about
from bbdist.models.base import Statistics
from bbdist.pipeline.estimates.summary import VariableSummary
from tests.stores import config


def estimate(values, q):
    values = np.sort(values)
    ranks = {rank: values[rank - 1] for rank in ranks_for([q], len(values))}
    statistics = Statistics(count=len(values), mean=0, std=1, minimum=values[0], maximum=values[-1])
    return quantile(VariableSummary(statistics=statistics, order_statistics=ranks), q)


@pytest.mark.parametrize("law", [stats.norm, stats.cauchy, stats.expon])
@pytest.mark.parametrize("q", [0.01, 0.5, 0.95])
def test_a_quantiles_error_is_the_asymptotic_one(law, q):
    count, rng = 20_000, np.random.default_rng(1)
    errors = [estimate(law.rvs(size=count, random_state=rng), q).error for _ in range(25)]
    truth = math.sqrt(q * (1 - q) / count) / law.pdf(law.ppf(q))
    assert np.mean(errors) == pytest.approx(truth, rel=0.07)  # Four standard errors, and a bias of under 3%.


def test_the_limits_interval_and_the_test_keep_their_levels():
    """The largest of n exponentials, less log n, tends to Gumbel's law."""
    rng, sizes, covered, p_values = np.random.default_rng(2), [5, 8, 12, 20, 50, 200], [], []
    for _ in range(400):
        found = [estimate(-np.log(-n * np.expm1(np.log(rng.random(4000)) / n)), 0.9) for n in sizes]
        fit = Regression(sizes, (each.value for each in found), (each.error for each in found), (1, 2))
        limit, error = fit.at(math.inf)
        covered.append(abs(limit - stats.gumbel_r.ppf(0.9)) < 1.96 * error)
        p_values.append(fit.p_value)
    assert 0.92 <= np.mean(covered) <= 0.98
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_a_fit_is_weighted_least_squares(zoo):
    from statsmodels.regression.linear_model import WLS

    result = bbdist.fit(zoo.store, "n", quantiles=0.9, powers=[1, 2], confidence=0.999)
    (fit,) = result.to_dict()["fits"]
    n, values, errors = np.array(
        [[each[key] for key in ("at", "quantile", "error")] for each in fit["points"]]
    ).T
    assert values.tolist() == [
        np.quantile(zoo.samples("normal", each), 0.9, method="inverted_cdf") for each in n
    ]
    truth = WLS(values, n[:, None] ** [0, -1, -2], errors**-2).fit(cov_type="fixed scale")
    assert fit["coefficients"] == pytest.approx(truth.params)
    assert [fit["lower"], fit["upper"]] == pytest.approx(truth.conf_int(0.001)[0])
    assert fit["p_value"] == pytest.approx(stats.chi2.sf(truth.ssr, 2))
    assert fit["lower"] < stats.norm.ppf(0.9) < fit["upper"]


@pytest.mark.parametrize("samples", [1e5, 1e7])
def test_a_supremum_gets_its_powers_suggested_even_where_the_test_passes(samples):
    rng, n = np.random.default_rng(3), np.array([25, 50, 100, 200, 400, 1000])

    def doubts(curve, powers):
        errors = np.full(len(n), samples**-0.5)
        fits = (Regression(n, rng.normal(curve, errors), errors, powers) for _ in range(100))
        return [doubt_about({0.95: fit}, "n", 1) or "" for fit in fits]

    assert sum("--powers 0.5,1" in each for each in doubts(1.75 - 1.17 / n**0.5, (1, 2, 3))) >= 94
    assert sum(map(bool, doubts(1.75 - 1.17 / n**0.5, (0.5, 1)))) <= 5
    assert sum(map(bool, doubts(-2.86 - 2.89 / n - 4.2 / n**2, (1, 2, 3)))) <= 5


def test_each_combination_has_its_surface_and_wrong_powers_warn_everywhere(store, tmp_path, caplog):
    sweep = {"n": [16, 32, 64, 128], "gamma": [0, 0.15]}
    bbdist.run(config(sweep=sweep, samples=1e5, chunk_size=None, exact=False), store=store, workers=1)
    right = bbdist.fit(store, "n", powers=[0.5, 1], confidence=0.999)
    assert [fit.params for fit in right.fits] == [{"gamma": 0}, {"gamma": 0.15}]
    for fit in right.fits:
        assert fit.lower < bbdist.quantile(0.95, **fit.params).quantile < fit.upper

    wrong = {"over": "n", "powers": 2, "where": {"gamma": 0}}
    assert "--powers 0.5,1" in bbdist.fit(store, **wrong).warnings[0]
    assert "do not fit" in bbdist.export(store, tmp_path / "table.json", **wrong).warnings[0]
    assert "do not fit" in bbdist.pvalue(tmp_path / "table.json", 1.3, where={"n": 50}).warnings[0]
    above, below = bbdist.plot(store, **wrong).axes
    assert "do not fit" in caplog.text
    (fit,) = bbdist.fit(store, **wrong).fits
    assert above.lines[0].get_ydata()[[0, -1]] == pytest.approx(
        [fit.limit, fit.points[0]["fitted"]], rel=1e-5
    )
    residuals = [(each["quantile"] - each["fitted"]) / each["error"] for each in fit.points]
    assert below.lines[0].get_ydata() == pytest.approx(residuals)


@pytest.mark.parametrize("n", [5.5, 33, 5000, math.inf])
def test_an_exported_surface_gives_the_law_between_and_beyond_the_cases(zoo, n):
    x = np.array([-2.5, -1, 0.3, 1.7, 2.6])
    found = bbdist.pvalue(zoo.file, x, where={"n": n}, confidence=0.999)
    truth = stats.norm.sf(x - 2 / n)
    assert np.all((found.lower < truth) & (truth < found.upper))
    assert np.all(found.upper - found.lower < 0.1 * np.sqrt(truth * (1 - truth)))


def test_an_exported_surface_keeps_within_what_was_simulated(zoo):
    with pytest.raises(bbdist.InputError, match="below the smallest n of the surface, 5"):
        bbdist.law(zoo.file, n=4)
    assert "'poisson' gets no surface" in " ".join(zoo.export.warnings)
    censored = bbdist.pvalue(zoo.file, [0, 2], variable="censored", where=["n=inf"], confidence=0.999)
    assert censored.bound.tolist() == [True, False]
    assert censored.lower[1] < stats.norm.sf(2) < censored.upper[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"powers": [1, 2, 3, 4]}, "need 6 values of n .* not 5.*powers=.1, 2, 3"),
        ({"smallest": 20}, "not 3"),
        ({"powers": [1, 1]}, "different numbers above 0"),
        ({"powers": [0, 1]}, "different numbers above 0"),
        ({"over": "m"}, "'m' does not vary"),
        ({"variable": "flag"}, "truth value"),
        ({"variable": "poisson"}, "is an atom"),
        ({"variable": "censored", "quantiles": 0.1}, "is an atom"),
        ({"quantiles": 0.9999}, "under 10 samples beyond"),
    ],
)
def test_what_cannot_be_fitted_is_refused(zoo, arguments, message):
    with pytest.raises(bbdist.InputError, match=message):
        bbdist.fit(zoo.store, **{"over": "n"} | arguments)


class Stubborn(bbdist.Model):
    """All its cases draw the same numbers."""

    n: int
    label: str = "a"

    def variables(self):
        return {"x": bbdist.Variable(description="x")}

    def samples_per_block(self):
        return 2000

    def sample(self, stream, count):
        return {"x": np.random.default_rng(stream.entropy).normal(size=count) + 1 / self.n}


def test_shared_streams_warn_text_is_no_parameter_and_labels_stay_text(store, tmp_path):
    sweep = {"n": [2, 4, 8], "label": ["=a_1|b", "50% & $x$"]}
    bbdist.run(
        {"seed": 1, "model": {"type": Stubborn}, "sweep": sweep, "samples": 2000}, store=store, workers=1
    )
    assert "shared random numbers" in bbdist.fit(store, "n", powers=1).warnings[0]
    with pytest.raises(bbdist.InputError, match="positive numbers, and a case has label="):
        bbdist.fit(store, "label")
    for ending, cell in (
        ("csv", "inf,'=a_1|b,"),
        ("md", r"| ∞ | =a\_1\|b |"),
        ("tex", r"$\infty$ & 50\% \& \$x\$ &"),
    ):
        bbdist.export(store, tmp_path / f"table.{ending}", over="n", powers=1)
        assert cell in (tmp_path / f"table.{ending}").read_text()


@pytest.mark.parametrize(("draw", "pinned"), [(bbdist.brownian_motion, 0), (bbdist.brownian_bridge, 1)])
@pytest.mark.parametrize("dimension", [None, 2])
def test_paths_have_their_covariance(draw, pinned, dimension):
    paths, t = draw(np.random.default_rng(4), 40_000, 4, dimension).reshape(40_000, -1), np.linspace(0, 1, 5)
    truth = np.kron(np.minimum.outer(t, t) - pinned * np.outer(t, t), np.eye(dimension or 1))
    assert paths.T @ paths / len(paths) == pytest.approx(truth, abs=4 * math.sqrt(2 / len(paths)))
