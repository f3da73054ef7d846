"""The identity of a user's code is the same for each version of Python and numpy, and for each BLAS."""

import os
import shutil
import sys

import numpy as np
import pytest

import bbdist
from bbdist.pipeline.config.loading import load_experiment
from bbdist.pipeline.usercode.code import changed_pieces
from bbdist.pipeline.usercode.loading import load_object, load_reference
from tests.support import REPOSITORY

FIXTURES = REPOSITORY / "tests/fixtures"


def pieces_with(constant):
    return load_object(bbdist.simulation(lambda rng: constant)).code.pieces


def test_the_digest_of_a_broad_file_is_the_same_everywhere():
    """Stores hold such digests, so another one here needs a new `SCHEME`."""
    assert load_reference("broad.py:f", FIXTURES / "identity").code.digest == "06720f404934c654"


@pytest.mark.parametrize(
    ("old", "new", "piece"),
    [
        ("lambda: [0.5]", "lambda: [0.6]", "function Design.<lambda>"),
        ("rate: float = 0.125", "rate: float = 0.25", "class Slim"),
        ("y: float = 0.25", "y: float = 0.5", "class Point"),
        ("self.x**2", "self.x**4", "function Point.norm"),
        ("np.sign(self.value)", "self.value", "function Side.sign"),
        ("__shift = 0.1", "__shift = 0.2", "constant CONSTANTS"),
        ("np.maximum", "np.minimum", "constant CONSTANTS"),
        ("p=0.5", "p=0.6", "constant CONSTANTS"),
        ("stats.norm.cdf", "stats.norm.sf", "constant CONSTANTS"),
        ("{0.1, 0.2,", "{0.1, 0.3,", "constant CONSTANTS"),
        ("1 + 2j", "1 + 3j", "constant CONSTANTS"),
        ("2j, np.nan", "2j, np.inf", "constant CONSTANTS"),
        ("{n!r:>3}", "{n!r:>4}", "function f"),
    ],
)
def test_an_edit_to_the_broad_file_is_named(study, old, new, piece):
    shutil.copy(FIXTURES / "identity/broad.py", study.folder)
    before = load_reference("broad.py:f", study.folder).code.pieces
    study.edit(old, new, "broad.py")
    assert f"the {piece} has changed" in changed_pieces(
        before, load_reference("broad.py:f", study.folder).code.pieces
    )


@pytest.mark.parametrize(("dtype", "rounding", "edit"), [(float, 1e-14, 1e-3), (np.float32, 2e-7, 0.5)])
def test_a_large_matrix_may_be_rounded_otherwise_but_not_edited(dtype, rounding, edit):
    rng = np.random.default_rng(1)
    matrix = np.tril(rng.normal(size=(1000, 1000)))
    matrix[700, 300] = 1
    before = pieces_with(matrix.astype(dtype))
    assert [len(piece.sketch) for piece in before.values()] == [64]
    assert not changed_pieces(
        before, pieces_with((matrix + rounding * rng.normal(size=matrix.shape)).astype(dtype))
    )
    matrix[700, 300] += edit
    assert changed_pieces(before, pieces_with(matrix.astype(dtype)))


def test_large_entries_do_not_hide_an_edit_to_a_small_one_nor_does_a_sum_hide_a_swap():
    table = np.random.default_rng(1).uniform(1, 2, (5000, 2)) * [1e7, 0.01]
    edited, swapped = table.copy(), table.copy()
    edited[17, 1] += 0.005
    swapped[[0, 1]] = table[[1, 0]]
    for other in (edited, swapped, -table, table * 1.00001):
        assert changed_pieces(pieces_with(table), pieces_with(other))


def test_a_factor_that_a_worker_computes_with_other_rounding_is_the_same(study):
    study.write(f"""
        GRID = np.arange(1, 1001) / 1000
        FACTOR = np.linalg.cholesky(np.exp(-abs(np.subtract.outer(GRID, GRID))))
        if os.getpid() != {os.getpid()}:
            FACTOR *= 1 + 1e-11 * np.random.default_rng().normal(size=FACTOR.shape)
        @bbdist.simulation
        def f(rng): return FACTOR[-1] @ rng.normal(size=1000) > 0
    """)
    assert study.run().complete


def test_the_pieces_decide_and_not_the_digest(study):
    def digest_with(level):
        study.write(f"LEVEL = {level!r}\n@bbdist.simulation\ndef f(rng): return rng.normal() > LEVEL")
        return load_experiment(study.config()).model_type.code.digest

    first = digest_with(1 + 5.009e-9)
    study.run()
    assert digest_with(1 + 5.3e-9) == first
    with pytest.raises(bbdist.InputError, match="the constant LEVEL has changed"):
        study.run(samples=300)
    assert digest_with(1 + 5.002e-9) != first
    assert study.run(samples=300).complete


def test_an_edit_to_a_script_after_it_ran_does_not_pass_for_what_ran(study):
    def pieces(ran, on_disk):
        text = "import bbdist\n@bbdist.simulation\ndef f(rng): return rng.normal() {}\n"
        (file := study.folder / f"{len(list(study.folder.iterdir()))}.py").write_text(text.format(on_disk))
        exec(compile(text.format(ran), file, "exec"), names := {"__name__": "__main__"})
        return load_object(names["f"]).code.pieces

    for ran in ("+ 2", "- 1"):
        assert changed_pieces(pieces(ran, "+ 1"), pieces("+ 1", "+ 1"))


def test_a_store_of_release_0_2_still_refuses_an_edit_and_takes_todays_scheme(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-2/own", tmp_path / "own")
    store, text = folder / "study.zarr", (folder / "study.py").read_text()
    (folder / "study.py").write_text(text.replace("rng.", "rng.spawn(1)[0]."))
    with pytest.raises(bbdist.InputError, match=r": the function statistic has changed\. "):
        bbdist.run(folder / "study.yaml", store=store)
    (folder / "study.py").write_text(text)
    assert bbdist.run(folder / "study.yaml", store=store).complete
    assert bbdist.verify(store, allow_code=True).sound


@pytest.mark.skipif(sys.version_info < (3, 14), reason="Earlier versions evaluate annotations at once.")
@pytest.mark.parametrize("is_script", [False, True], ids=["file", "script"])
def test_annotations_may_name_what_only_a_type_checker_imports(study, is_script):
    study.write("""
        import dataclasses, functools, typing
        if typing.TYPE_CHECKING:
            from numpy.random import Generator
            from numpy.typing import NDArray
        @dataclasses.dataclass
        class Data:
            x: NDArray
        @functools.cache
        def root(n: NDArray) -> NDArray: return n**0.5
        @bbdist.simulation
        def f(rng: Generator, n: int, more: list[NDArray] = ()) -> NDArray: return root(Data(n).x)
    """)
    target = "study.py:f"
    if is_script:
        exec(
            compile((file := study.folder / "study.py").read_text(), file, "exec"),
            names := {"__name__": "__main__"},
        )
        target = names["f"]
    config = {"model": {"type": target if is_script else f"{study.folder}/{target}", "n": 9}, "samples": 10}
    assert bbdist.run(config, store=study.store).cases[0].means[0].estimate == 3
    config["model"]["n"] = 1.5
    with pytest.raises(bbdist.InputError, match=r"model\.n"):
        bbdist.run(config, store=study.folder / "other.zarr")
