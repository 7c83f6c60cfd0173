"""On an RP2040 a control step can run in the middle of a flash read, and the file system serves one user at a time."""

from packwarden.bench.rig import QUICK_START, SYSTEM, Rig
from pico_rig import need_emulator

AT_THE_REPL = f"""
from bms import stored
system = {SYSTEM}
asked = []

def read_while(work, times):
 system.outputs.append(work)
 found = []
 for _ in range(times):
  for name in ("storage.records", "snapshot", "reasons"):
   __import__("sys").modules.pop("bms." + name, None)
  found.append(len(console.data("records")["records"]))
 system.outputs.pop()
 return found

def save_often(readings):
 if system.steps % 3 == 0:
  system.keeper.due = True

def ask_for_a_charge(readings):
 if stored.in_use and not asked:
  asked.append(request("charge"))
"""


def test_a_save_and_the_start_of_a_charge_wait_for_the_files_of_a_call():
    need_emulator()
    with Rig(**QUICK_START) as rig:
        rig.reach("idle")
        rig.now(request="emergency", plug=True)
        rig.wait(0.5)
        rig.now(request="reset")
        rig.reach("idle")
        rig.value(f"exec({AT_THE_REPL!r})")

        saves = rig.value("system.keeper.counters['saves']")
        assert rig.value("read_while(save_often, 8)") == [1] * 8
        assert rig.value("system.keeper.counters['saves']") > saves

        assert rig.value("read_while(ask_for_a_charge, 1)") == [1]
        rig.reach("charging")
        assert [fault["code"] for fault in rig.history.faults] == ["operator"]
