"""Exported files: as the docs read them, as editors leave them, and as tables for a paper."""

import csv
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbdist
from bbdist.analysis.tables import table
from bbdist.analysis.tables.file_laws import TableLaw
from bbdist.analysis.tables.grid import TableEntry
from bbdist.models.base import Statistics
from bbdist.pipeline.estimates.summary import VariableSummary
from tests.support import REPOSITORY


def test_the_documented_lines_read_a_file_without_bbdist(zoo):
    blocks = re.findall(
        r"```python\n(.*?)```", (REPOSITORY / "docs/reference/tables.md").read_text(), re.DOTALL
    )
    (code,) = [block for block in blocks if "def p_value" in block]
    assert "bbdist" not in code
    assert len([line for line in code.splitlines() if line]) <= 10
    exec(code, names := {})
    file = json.loads(zoo.file.read_text())
    for variable, n in (("normal", 20), ("poisson", 5), ("censored", 10), ("flag", 5), ("normal", 33)):
        x = np.arange(-8, 16) / 2
        found = bbdist.pvalue(zoo.file, x, variable=variable, where={"n": n})
        expected = np.where(found.bound, np.nan, found.p_value)
        np.testing.assert_allclose(names["p_value"](file, x, variable, n), expected, rtol=1e-9)


def test_a_file_is_small_and_tells_its_origin(zoo):
    file = json.loads(zoo.file.read_text())
    assert (file["bbdist_table"], file["seed"], file["config"]["samples"]) == (1, 5, 20_000)
    assert file["provenance"]["numpy"] == np.__version__
    assert zoo.export.bytes == zoo.file.stat().st_size < 2000 * len(file["cases"]) * len(file["variables"])


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: json.dumps(json.loads(text) | {"comment": "ours"}, sort_keys=True, indent="\t").encode(),
        lambda text: json.dumps(json.loads(text, parse_int=float)).encode(),
    ],
)
def test_saving_it_again_changes_nothing(zoo, tmp_path, save):
    (tmp_path / "saved.txt").write_bytes(save(zoo.file.read_text()))
    for n in (20, 33):
        assert bbdist.pvalue(tmp_path / "saved.txt", 1, where={"n": n}) == bbdist.pvalue(
            zoo.file, 1, where={"n": n}
        )


def unchecked(change):
    def edit(text):
        file = json.loads(text)
        del file["checksum"]
        change(file)
        return json.dumps(file)

    return edit


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "seed: 1", "neither a store nor a table"),
        (lambda text: text.replace('"n": 20', '"n": 21'), "was changed after its export"),
        (lambda text: text.replace('"bbdist_table": 1', '"bbdist_table": 2'), "Upgrade"),
        (
            unchecked(lambda file: file["cases"][0]["variables"]["gap"]["quantiles"].reverse()),
            "must increase",
        ),
        (unchecked(lambda file: file["q"].pop()), "for each quantile"),
        (unchecked(lambda file: file["cases"].pop()), "a surface does not fit"),
        (unchecked(lambda file: file["powers"].append(3)), "a surface does not fit"),
        (unchecked(lambda file: file["cases"][0].update(samples=math.nan)), "cases.0.samples"),
    ],
)
def test_a_file_that_was_edited_or_cut_short_is_refused(zoo, tmp_path, edit, message):
    (tmp_path / "table.json").write_text(edit(zoo.file.read_text()))
    with pytest.raises(bbdist.InputError, match=message):
        bbdist.law(tmp_path / "table.json", n=5)


def test_a_file_without_its_checksum_warns(zoo, tmp_path):
    (tmp_path / "table.json").write_text(unchecked(len)(zoo.file.read_text()))
    assert "no checksum" in bbdist.law(tmp_path / "table.json", n=5).warnings[0]


def test_critical_values_are_the_order_statistics(zoo, tmp_path):
    written = bbdist.export(zoo.store, tmp_path / "table.csv", where={"n": 5}, quantiles=[0.05, 0.99999])
    with open(written.output) as file:
        rows = {(row["variable"], row["q"]): row for row in csv.DictReader(file)}
    normal, poisson = (
        np.quantile(zoo.samples(name, 5), 0.05, method="inverted_cdf") for name in ("normal", "poisson")
    )
    assert rows["normal", "0.05"]["quantile"] == f"{normal:.2f}"  # The interval is 0.06 wide.
    assert rows["poisson", "0.05"]["quantile"] == f"{poisson:.0f}"
    assert rows["normal", "0.99999"]["quantile"] == ""
    assert "left empty" in written.warnings[-1]


@given(st.floats(-1e3, 1e3).filter(lambda x: not x.is_integer()), st.floats(1e-6, 1))
def test_only_supported_digits_are_shown(estimate, half_width):
    shown, lower, upper, _ = TableEntry(
        {}, {"q": 0.5}, estimate, estimate - half_width, estimate + half_width
    ).numbers()
    assert float(lower) <= estimate - half_width <= float(shown) + 1e-12
    assert float(shown) - 1e-12 <= estimate + half_width <= float(upper)
    assert 10.0 ** shown.as_tuple().exponent > 0.199 * half_width


def test_an_atom_is_not_rounded():
    assert float(TableEntry({}, {"q": 0.5}, math.log(3), math.log(3), 2.2).numbers()[0]) == math.log(3)


@given(st.sampled_from([1, 2, 7, 25, 300, 5000]), st.integers(0, 10**6), st.sampled_from([1e-200, 1, 1e200]))
def test_any_sample_lies_within_its_tables_stated_error(count, seed, scale):
    rng = np.random.default_rng(seed)
    smooth = rng.standard_t(rng.uniform(0.5, 5), count)
    parts = [smooth, smooth.round(rng.integers(3)), 40 + smooth**2, np.full(count, rng.normal())]
    values = np.sort(scale * np.choose(rng.choice(4, count, p=rng.dirichlet([0.3] * 4)), parts))
    statistics = Statistics(count=count, mean=0, std=1, minimum=values[0], maximum=values[-1])
    found = VariableSummary(statistics=statistics, order_statistics=dict(enumerate(values.tolist(), 1)))
    fineness = rng.choice([1, 4])
    points = table._points(found, fineness)
    law = TableLaw(
        table._table(found, fineness, points, np.searchsorted(values, points, "right")),
        "x",
        {},
        count,
        0.95,
        [],
    )
    x = np.concatenate([values, (values[1:] + values[:-1]) / 2])
    for tail, hits in (
        ("upper", count - np.searchsorted(values, x)),
        ("lower", np.searchsorted(values, x, "right")),
    ):
        read = law.pvalue(x, tail)
        assert np.all((read.lower <= hits / count) & (hits / count <= read.upper) & (read.p_value > 0))


def test_a_discrete_variable_costs_a_table_only_its_own_limit(zoo, tmp_path):
    options = {"variable": ["poisson", "normal"], "over": "n", "powers": 1, "quantiles": 0.9}
    written = bbdist.export(zoo.store, tmp_path / "table.csv", **options)
    rows = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert [row["variable"] for row in rows if row["n"] == "inf"] == ["normal"]
    assert any(line.startswith("variable = poisson:") and "atom" in line for line in written.warnings)
