"""This module lists the studies in `studies/`, each with its parameters and the edits that a store must notice."""

from typing import Any, NamedTuple


class Edit(NamedTuple):
    """This is a change of code that gives other samples."""

    old: str
    new: str
    named: str = ""
    """What a refusal must name, if that is not the study's function."""
    file: str = ""
    """The file to change, if that is not the study's own."""


class Study(NamedTuple):
    """This is a function or class in `studies/`, and how it is run."""

    reference: str
    edit: Edit
    parameters: dict[str, Any] | None = None
    data: str | None = None
    """The file in data/ that is written anew, or added."""
    samples: int = 240
    batch: int | None = None

    @property
    def file(self) -> str:
        return self.reference.partition(":")[0]

    @property
    def name(self) -> str:
        return self.reference.partition(":")[2]


_SERIES = "series.txt"
_RESAMPLE = Edit("series, 15", "series, 17", "resampled_median")
_STUDIES = [
    Study("regression.py:robust_errors", Edit("HC3", "HC1"), {"n": 30}),
    Study("regression.py:formula", Edit("KNOT = 0.25", "KNOT = 0.5", "KNOT"), {"n": 40}, samples=48),
    Study("regression.py:separation", Edit("-4 * x", "-3 * x"), {"n": 12}, samples=48),
    Study("regression.py:arima", Edit("-0.6", "-0.5"), {"n": 40}, samples=24),
    Study("learning.py:lasso", Edit("2.0, -1.0", "2.5, -1.0", "BETA"), {"alpha": 0.1}),
    Study("learning.py:cross_validation", Edit("C=1.0", "C=0.5", "CLASSIFIER"), samples=24),
    Study("learning.py:forest", Edit("n_estimators=8", "n_estimators=9"), samples=24),
    Study("frames.py:cluster_means", Edit('"].var()', '"].std()'), {"clusters": 6}),
    Study("frames.py:csv_bootstrap", Edit("frac=1", "frac=2"), {"path": "data/trial.csv"}, "trial.csv"),
    Study("frames.py:pilot_power", Edit("> 1.96", "> 0.5"), {"n": 10}, "pilot.csv"),
    Study("frames.py:pooled_sites", Edit("(20,", "(25,"), {"folder": "data/sites"}, "sites/west.csv"),
    Study("classical.py:welch", Edit("n: int = 12", "n: int = 14", "Design")),
    Study("classical.py:bootstrap_interval", Edit("=99", "=199")),
    Study("classical.py:gaussian_process", Edit("/ 0.2", "/ 0.3", "FACTOR")),
    Study("classical.py:batch_of_tests", Edit("< 0.05", "< 0.1"), {"n": 8}, samples=2400, batch=25),
    Study("classical.py:Reserve", Edit(".sum(axis", ".max(axis"), {"claims": 5}, _SERIES, 2400, 25),
    Study("compiled.py:garch", Edit("= 0.85", "= 0.75", "PERSISTENCE"), {"n": 50}),
    Study("compiled.py:compiled_helper", Edit("- 0.5", "- 0.4", "largest_excursion", "kernels.py")),
    Study("programs.py:named_after_process", Edit("$1 * $1", "$1")),
    Study("programs.py:awk_script", Edit("NR - 2", "NR - 1", "trimmed.awk", "trimmed.awk")),
    Study("programs.py:own_folder", Edit("$1 + $2", "$1 - $2"), data=_SERIES, samples=48),
    Study("built_beside.py:c_beside", Edit("0.9", "0.8", "walk", "walk.c")),
    Study("built_afresh.py:c_afresh", Edit("0.9", "0.8", "walk.c", "walk.c")),
    Study("caches.py:cached_in_memory", Edit("0.95", "0.9", "critical_value"), {"n": 10}),
    Study(
        "caches.py:cached_in_dict",
        Edit("rng.normal(size=30", "rng.random(size=30"),
        {"path": "data/series.txt"},
        _SERIES,
    ),
    Study("caches.py:cached_in_npy", Edit("** 2", "** 3", "scores"), data=_SERIES),
    Study("memory.py:cached_by_joblib", Edit("[::100]", "[::50]", "null_ranges")),
    Study("files.py:from_database", Edit("ages, 10", "ages, 12"), data="registry.db"),
    Study("files.py:into_database", Edit(".var()", ".std()"), samples=48),
    Study("files.py:mapped", Edit("size=25", "size=20"), data="population.f8"),
    Study("files.py:temporary_file", Edit("%.3f", "%.2f")),
    Study("files.py:rare_log", Edit("10).max()", "12).max()")),
    Study("files.py:with_alarm", Edit("< 3", "< 4")),
    Study("script.py:logged", Edit("poisson(2)", "poisson(3)"), data=_SERIES),
    Study("script.py:seeded_globally", Edit("(4, size", "(5, size")),
    Study("pools.py:threads", _RESAMPLE, data=_SERIES),
    Study("pools.py:joblib_pool", _RESAMPLE, data=_SERIES, samples=24),
    Study("pools.py:forked_pool", _RESAMPLE, data=_SERIES, samples=24),
    Study("pools.py:spawned_pool", _RESAMPLE, data=_SERIES, samples=18, batch=6),
]
STUDIES = {study.name: study for study in _STUDIES}
