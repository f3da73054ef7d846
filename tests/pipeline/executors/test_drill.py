from collections import Counter

import pytest

from testbed.drill import Drill, Setting


@pytest.mark.parametrize(
    ("setting", "faults"),
    [
        (
            Setting("default sampler", "disk", submitted=True),
            ["kill_scheduler", "damage_chunk", "kill_driver"],
        ),
        (Setting("short tables", "S3", submitted=False), ["damage_chunk", "kill_worker"]),
    ],
)
def test_a_short_fault_drill(tmp_path, setting, faults):
    drill, left, dealt = Drill(tmp_path, {setting.model: 10}, seed=1), iter(faults), Counter()
    for _ in range(10):  # A fast machine may finish a round before all faults are dealt.
        outcome = drill.play(setting, lambda possible: next(left), len(faults) - dealt.total())
        assert outcome.identical
        dealt += outcome.faults
        if dealt.total() == len(faults):
            break
    assert dealt == Counter(faults)
