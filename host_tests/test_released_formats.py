"""What users stored with a release, and the numbers that their programs rely on. Add to these; never change them."""

import json

from bms import names
from pack_rig import simulate

STATE_1 = (
    b"packwarden 1 d01358b5\n"
    b'{"gauge": {"soc_pct": 79.984, "soh_pct": 100.0, "stranded_pct": 0.0, "resistance_pct": 100.0, '
    b'"offset_c": 0.0, "branch": 0.0, "branch_doubt": 1.0, "format": 1, "uncertainty_pct": 1.0, '
    b'"below_pct": 0.0, "above_pct": 0.0}, "counters": {"boots": 1, "starts": 1, "saves": 2, "emergencies": 1}, '
    b'"calibration": {}, "armed": false, "faults": [["cell_overvoltage", 17, 4400, ""]], "ready_spent": true, '
    b'"resistor_rise_k": 15.958573681578715}\n'
)
NUMBERED = {
    "STATES": "reset idle precharge active regen discharge charging emergency storage ready paused charged "
    "discharging error start frequency_search duty_search charge complete monitoring full empty",
    "FAULTS": "none cell_overvoltage cell_undervoltage overtemperature undertemperature overcurrent link_voltage "
    "lv_undervoltage lv_overvoltage isolation cells_lost open_wire sensor vcu_lost vcu_state vcu_emergency "
    "operator shutdown_circuit precharge discharge relay_welded relay_stuck_open watchdog config illegal_relays "
    "power_loss storage charger",
    "WARNINGS": "cell_high cell_low hot cold heating_fast current_high lv_low resistor_hot",
    "REQUESTS": "none run regen active discharge charge stop balance_on balance_off emergency reset sleep wake cycle",
    "VCU_STATES": "reset idle start ready run braking stop emergency",
}


def test_a_saved_state_of_version_1_opens_whole():
    with simulate(1, files={"state.json": STATE_1}).run() as simulation:
        found = json.loads(simulation.ask('report("status", "config")'))
    assert (found["state"], found["faults"][0]["index"], found["faults"][0]["value"]) == (
        "emergency",
        17,
        4.4,
    )
    assert (round(found["soc_pct"], 1), found["counters"]["starts"], round(found["resistor_c"])) == (
        80,
        1,
        56,
    )


def test_words_keep_their_numbers_on_can_and_in_logs():
    for table, words in NUMBERED.items():
        assert list(getattr(names, table)[: len(words.split())]) == words.split()
