"""The current sensor's zero, which every count rests on."""

import pytest

from pack_rig import at, board, quick, run


@pytest.mark.parametrize("seed", range(3))
def test_the_first_current_of_a_precharge_is_not_learned_as_offset(seed):
    counting = quick("hyperloop-64s", pack__estimator="counting")
    events = at(1, vcu="ready"), at(3, vcu="run", load_a=4, for_s=100)
    final = run(105, *events, on=counting, rates="slow", seed=seed)["final"]
    # 0.04 points of 2.9 Ah in 100 s are 40 mA, a sixth of an ADC count.
    assert final["soc_pct"] == pytest.approx(final["true_soc_pct"], abs=0.04)


def test_a_small_load_that_is_there_from_boot_still_counts():
    final = run(101, at(0, load_a=0.25), on=board("diy-4s", pack__estimator="counting"), rates="slow")[
        "final"
    ]
    assert final["soc_pct"] == pytest.approx(final["true_soc_pct"], abs=0.01)
