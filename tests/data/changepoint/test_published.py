"""Files as offices publish them give the right answer, or a message with the option that leads to it."""

import gzip
import io
import json
import lzma
import shlex
import zipfile

import pytest
from click.testing import CliRunner

from bbdist import FileFormat, InputError, changepoint_test
from bbdist.cli.answers import COMMANDS
from tests.data.changepoint.test_statistic import NILE, noise
from tests.data.files.reading import refused_in_shell
from tests.support import REPOSITORY

SERIES = REPOSITORY / "tests" / "fixtures" / "series"
TEST = next(command for command in COMMANDS if command.name == "test")


def command(line):
    name, *options = shlex.split(line)
    done = CliRunner().invoke(TEST, [str(SERIES / name), *options, "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("code-999.csv --drop-missing", {"n": 26, "statistic": 1.8784, "reject": False}),
        ("code-999.csv --missing none", {"n": 30, "label": 1994}),
        ("code-hides-change.csv --drop-missing", {"label": 2005, "n": 29, "statistic": 3.2096}),
        ("stars.csv --drop-missing", {"label": 2010, "n": 29}),
        ("ar08-no-change.txt --sigma long-run", {"reject": False, "warnings": []}),
        ("ar099-no-change.txt --sigma long-run", {"reject": False, "warnings": []}),
        ("seasonal.csv --season 12", {"label": "2005-12", "warnings": []}),
        ("long-format.csv --where series=alpha", {"label": "2021-02", "warnings": []}),
        ("long-format.csv --where series!=alpha", {"n": 24, "reject": False}),
        ("long-format.csv --label month,series", {"n": 48, "reject": False}),
        ("quality-columns.txt", {"columns": ["TEMP"], "reject": False}),
        ("quality-columns.txt --column QN", {"label": "2004-01-01"}),
        ("newest-first.csv --sort", {"label": "2019-05-01", "mean_before": 51.6059, "mean_after": 60.2737}),
        ("year-is-annual-mean.dat --column JUL", {"label": 2008}),
        ("year-is-annual-mean.dat --column YEAR", {"label": 2008}),
        ("header-in-comment.txt --column T", {"label": "2020-01-02T24:00:00", "warnings": []}),
        ("no-header-year-month.txt", {"label": "2019-05", "warnings": []}),
        ("format-row.rdb --column flow", {"label": "2010-04-01", "n": 30}),
        ("three-header-rows.csv --column Close", {"label": "2024-01-29", "n": 30}),
        ("flags.txt --column rain", {"label": "2019-05", "n": 36}),
    ],
)
def test_right_answer(line, expected):
    result = command(line)
    for key, value in ({"reject": True} | expected).items():
        assert result[key] == (pytest.approx(value, abs=1e-4) if isinstance(value, float) else value)


@pytest.mark.parametrize(
    ("line", "changes"),
    [
        ("long-format.csv --by series", {"alpha": "2021-02", "beta": None}),
        ("panel-gaps.csv --by country --drop-missing", {"Aland": None, "Bland": None}),
        ("total-rows.csv --by entity", {"Natural": None, "Total output": 2009}),
        ("years-across.csv --across", {"Aland": 2010, "Bland": 2000}),
        ("years-across.csv --across --by code --where country=bland", {"BBB": 2000}),
    ],
)
def test_right_answer_for_each_group(line, changes):
    groups = command(line)["groups"]
    assert {each["group"]: each["label"] if each["reject"] else None for each in groups} == changes


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ar08-no-change.txt", "--sigma long-run"),
        ("ar08-no-change.txt --sigma long-run --lags 1", "Leave sigma and its lags"),
        ("seasonal.csv", "--season 12"),
        ("seasonal.csv --season 4", "--season 12"),
        ("trend.csv", "steady trend"),
        ("up-then-down.csv", "--changes"),
        ("quality-columns.txt", "'QN'. Choose with --column"),
        ("newest-first.csv", "--sort"),
        ("code-999.csv --drop-missing", "reading -999 as missing"),
    ],
)
def test_the_one_warning_names_the_cause(line, words):
    (warning,) = command(line)["warnings"]
    assert words in warning


def test_two_changes_are_not_lost_in_the_long_run_sigma():
    assert "--changes" in " ".join(command("up-then-down.csv --sigma long-run")["warnings"])


@pytest.mark.parametrize(
    ("name", "flag", "keyword"),
    [
        ("code-999.csv", "-999 .* --drop-missing", "missing='none'.* `drop_missing=True`"),
        ("stars.csv", "--drop-missing", "drop_missing=True"),
        (
            "long-format.csv",
            "--by series, or one with --where series=alpha",
            "by='series'.*where={'series': 'alpha'}",
        ),
        ("panel-gaps.csv", "--by country", "by='country'"),
        ("total-rows.csv", "--by entity", "by='entity'"),
        ("years-across.csv", "--across", "across=True"),
    ],
)
def test_a_refusal_speaks_the_callers_language(name, flag, keyword):
    with refused_in_shell(flag):
        command(name)
    with pytest.raises(InputError, match=keyword) as refusal:
        changepoint_test(SERIES / name)
    assert "--" not in str(refusal.value)


def test_python_gets_keywords_but_its_own_text_stays(caplog):
    assert changepoint_test(SERIES / "up-then-down.csv").warnings[0].endswith("`changes=5`.")
    assert "changes=5" in caplog.text
    with pytest.raises(InputError, match="no column 'a --sort'"):
        changepoint_test(NILE, column="a --sort")
    with pytest.raises(InputError, match=r"FileFormat\(decimal='\.'\).*FileFormat\(decimal=','\)"):
        changepoint_test(io.StringIO("x\n1,120\n963\n1,210"))


def test_the_long_run_sigma_is_not_capped():
    # The true one is 100, and the standard error of its logarithm is √(2/30).
    assert 60 < command("ar099-no-change.txt --sigma long-run")["sigma"] < 167


def test_the_window_leaves_out_its_ends_as_the_docs_say():
    for eta, sup_f, index in ((0.15, 7.036, 16), (0.149, 11.739, 15)):
        result = command(f"trim-edge.csv --gamma 0.5 --eta {eta} --sigma residual")
        assert (result["statistic"] ** 2, result["index"]) == pytest.approx((sup_f, index), abs=1e-3)


def archive(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lzma.compress,
        lambda data: archive({"data/nile.csv": data}),
        lambda data: archive(
            {"README.txt": "1", "Metadata_1.csv": "2", "__MACOSX/._a": "3", "nile.csv": data}
        ),
    ],
)
def test_a_packed_file_is_read(pack):
    packed = pack(NILE.read_bytes())
    assert changepoint_test(io.BytesIO(packed)) == changepoint_test(NILE)
    with pytest.raises(InputError, match="cannot be unpacked"):
        changepoint_test(io.BytesIO(packed[: len(packed) // 2]))


def test_one_of_several_packed_tables_is_chosen():
    packed = archive({"a.csv": "1\n5\n2", "b.csv": NILE.read_bytes()})
    with pytest.raises(InputError, match=r"'a\.csv', 'b\.csv'; choose one with `FileFormat\(sheet"):
        changepoint_test(io.BytesIO(packed))
    for sheet in ("b.csv", 2):
        assert changepoint_test(io.BytesIO(packed), file_format=FileFormat(sheet=sheet)).label == 1898


def test_unpacking_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr("bbdist.data.files.source.MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        changepoint_test(io.BytesIO(gzip.compress(b"1\n" * 10**6)))


def test_the_months_of_a_water_year_are_not_dated_in_silence(tmp_path):
    rows = [",".join(map(str, [1950 + year, *values])) for year, values in enumerate(noise(40, 12))]
    path = tmp_path / "flow.csv"
    path.write_text("\n".join(["WY,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep", *rows]))
    assert "The months run from 'Oct' to 'Sep'" in changepoint_test(path).warnings[0]
    assert not any("months run" in warning for warning in changepoint_test(path, column="Nov").warnings)
