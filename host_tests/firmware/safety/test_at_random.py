"""Whatever happens and whenever, the plant sees no unsafe coil state."""

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bms import names
from healthy_hour import healthy_run
from pack_rig import READY, at, quick, run, simulate
from packwarden.chips.can_bus import Frame
from random_scenarios import FAST_LINK, campaign

SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
SMALL = quick("hyperloop-64s", **FAST_LINK)

EVENTS = st.one_of(
    st.fixed_dictionaries({"request": st.sampled_from(names.REQUESTS[1:])}),
    st.just({"request": "reset"}),
    st.fixed_dictionaries({"vcu": st.sampled_from([*names.VCU_STATES, "ready", "silent"])}),
    st.fixed_dictionaries({"load_a": st.floats(-600, 600)}),
    st.fixed_dictionaries({"cell": st.integers(1, 64), "cell_v": st.floats(0, 5)}),
    st.fixed_dictionaries(
        {"fault": st.sampled_from(["imd", "hang", "power_cycle", "chain_corrupt", "can_bus_off"])}
    ),
    st.fixed_dictionaries(
        {"fault": st.sampled_from(["weld", "stuck_open", "chain_cut"]), "index": st.integers(1, 4)}
    ),
)


@settings(SEEDED, max_examples=60)
@given(st.lists(st.tuples(st.floats(0, 2.5), st.none() | st.floats(0.0005, 0.4), EVENTS), max_size=10))
def test_no_illegal_combination_no_missed_dead_time_and_no_way_out_of_emergency_without_a_reset(timed):
    found = run(3, READY, *(at(t_s, for_s=for_s, **fields) for t_s, for_s, fields in timed), on=SMALL)
    assert found["passed"]


def test_a_seeded_share_of_the_campaign():
    results = list(campaign(144))
    assert [problems for problems, _, _ in results if problems] == []
    assert {"emergency", "reset", "precharge", "active"} <= {
        state for _, states, _ in results for state in states
    }


def test_a_healthy_minute_with_corrupt_frames_trips_nothing():
    faults, bad_scans = healthy_run(60)
    assert (faults, bad_scans > 10) == ([], True)


@settings(SEEDED, max_examples=15)
@given(st.randoms(use_true_random=True))
def test_random_bytes_from_the_chain_crash_nothing_and_close_nothing(rng):
    with simulate(1.5, READY, on=SMALL) as simulation:

        def babble(data, baud):
            length = rng.choice([204, 204, 4, rng.randrange(600)])
            simulation.pcb.uart_reply(0, simulation.pcb.now_us, baud, rng.randbytes(length))

        simulation.run_until(rng.choice([0, 0.25]))
        simulation.world.chips["monitor"].receive = babble
        simulation.run()
        assert simulation.runtime.system.crash == ""
        assert {mask for _, mask in simulation.world.switches.coil_rows} <= {0, 4}


@settings(SEEDED, max_examples=15)
@given(st.randoms(use_true_random=True))
def test_random_frames_on_can_crash_nothing_and_close_nothing(rng):
    with simulate(1.5, on=SMALL) as simulation:
        while simulation.now_s < 1.5:
            length = rng.choice([8, 8, 8, 0, 3, 64])
            simulation.world.can.send(
                Frame(0x300 + rng.randrange(3), rng.randbytes(length), False, length > 8)
            )
            simulation.run_until(simulation.now_s + 0.002)
        assert simulation.runtime.system.crash == ""
        assert simulation.runtime.system.parts["can"].commands.ignored > 200
        assert {mask for _, mask in simulation.world.switches.coil_rows} <= {0, 4}
