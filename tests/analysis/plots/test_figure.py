import matplotlib
import numpy as np
import pandas as pd
import pytest

from bbdist import InputError
from bbdist.analysis.plots.figure import drawing, plain, save_figure
from bbdist.data.changepoint import changepoint_test


def test_users_text_is_not_mathtext(tmp_path):
    hostile = "_cost $\\nonsense{$ \x1b[31m"
    with drawing() as (figure, (axes,)):
        axes.plot([1, 2], label=plain(hostile))
        assert len(axes.legend().get_texts()) == 1
    save_figure(figure, tmp_path / "text.SVG")  # As mathtext it would not parse.
    series = pd.Series(
        [1, 2, 1, 2, 1, 9, 8, 9, 8, 9], name=hostile, index=[f"{hostile}{k}" for k in range(10)]
    )
    changepoint_test(series, sigma=1).plot(tmp_path / "series.svg")
    assert "nonsense" in (tmp_path / "series.svg").read_text()


def test_style_does_not_leak():
    before = dict(matplotlib.rcParams)
    with drawing():
        assert matplotlib.rcParams["axes.grid"]
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.docx", "format"), ("a", "format"), ("no/a.png", "no folder"), ("dir.svg", "write")],
)
def test_bad_paths(tmp_path, name, message):
    (tmp_path / "dir.svg").mkdir()
    with drawing() as (figure, _), pytest.raises(InputError, match=message):
        save_figure(figure, tmp_path / name)


def test_long_cusum_path_is_thinned_without_losing_its_peak():
    result = changepoint_test(np.random.default_rng(0).standard_normal((50_000, 2)), eta=0.1)
    *series_panels, path_panel = result.plot().axes
    path, threshold = path_panel.lines[:2]
    assert len(series_panels) == 2
    assert len(path.get_ydata()) <= 4000
    assert path.get_ydata().max() == result.cusum.max()
    assert threshold.get_ydata().max() == pytest.approx(result.critical_value * 0.25**0.25)
