from itertools import cycle

from testbed.drill import drill


def test_a_short_fault_drill(tmp_path):
    faults = "damage_chunk", "kill_driver", "kill_scheduler", "second_run"
    injected, identical = drill(tmp_path, cycle(faults), total=4, core_seconds=6, seed=1)
    assert injected.total() == 4
    assert identical == [True] * len(identical)
