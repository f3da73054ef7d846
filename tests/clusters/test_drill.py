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
        (Setting("user's function", "S3", submitted=False), ["damage_chunk", "kill_worker"]),
    ],
)
def test_a_short_fault_drill(tmp_path, setting, faults):
    left = iter(faults)
    outcome = Drill(tmp_path, {setting.model: 10}, seed=1).play(
        setting, lambda possible: next(left), len(faults)
    )
    assert outcome.faults == Counter(faults)
    assert outcome.identical
