import os
import signal

import bbdist
from testbed.processes import wait_until
from tests.stores import chunk_bytes, chunk_files, slow_config, write_config, write_times
from tests.support import bbdist_json, start_cli


def test_a_run_that_is_interrupted_again_and_again_ends_bit_identical(store, tmp_path):
    config = write_config(tmp_path, slow_config(seconds=3))
    undisturbed = bbdist.run(config, store=tmp_path / "undisturbed", workers=1)
    run, resume = ("run", config, "--store", store), ("resume", store)
    interruptions = [
        (run, store.exists, signal.SIGKILL, -signal.SIGKILL),
        (run, lambda: len(chunk_files(store)) >= 3, signal.SIGINT, 130),
        (resume, lambda: len(chunk_files(store)) >= len(kept) + 3, signal.SIGTERM, 143),
        (resume, lambda: len(chunk_files(store)) >= len(kept) + 3, signal.SIGKILL, -signal.SIGKILL),
        (
            run,
            lambda: len(chunk_files(store)) == 60,
            signal.SIGKILL,
            -signal.SIGKILL,
        ),  # During the reduction.
    ]
    kept = {}
    for arguments, moment, number, status in interruptions:
        process = start_cli(*arguments, "--workers", 1 if len(kept) < 9 else 2)
        wait_until(moment, pause=0.002)
        os.killpg(process.pid, number)
        _, stderr = process.communicate()
        assert (process.returncode, "Traceback" in stderr) == (status, False), stderr
        assert kept.items() <= write_times(store).items()
        kept = write_times(store)
        if number == signal.SIGINT:
            assert (bbdist.status(store).state, bbdist.status(store).samples_done) == (
                "stopped",
                100 * len(kept),
            )
            assert not bbdist.inspect(store).complete

    assert bbdist_json(*resume, "--workers", 3)["cases"] == undisturbed.to_dict()["cases"]
    assert write_times(store) == kept
    assert chunk_bytes(store) == chunk_bytes(tmp_path / "undisturbed")
    assert not list(store.rglob("*.partial"))
