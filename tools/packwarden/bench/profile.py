"""Where the time goes: each job's share of a control step and its chores, timed on the emulated chip itself."""

from packwarden.bench.rig import QUICK_START, SYSTEM, Rig

_PROFILE_S = 4

# In pieces: compiling it all at once would hold up the control step for longer than the heartbeat.
_TIMERS = f"""
from time import ticks_diff, ticks_us
system = {SYSTEM}
control, spent = system.control, {{}}
VERBS = "read", "observe", "write", "check", "count", "note"

def timed(name, job):
    spent[name] = 0
    def call(*arguments):
        began = ticks_us()
        found = job(*arguments)
        spent[name] += ticks_diff(ticks_us(), began)
        return found
    return call

def owner(job):
    for inner in (False, True):  # a part may also hold another part
        for name, part in system.parts.items():
            for holder in getattr(part, "__dict__", {{}}).values() if inner else [part]:
                if job in [getattr(holder, verb, None) for verb in VERBS]:
                    return name
    return "others"

for jobs in (control.sources, control.observers, system.outputs):
    jobs[:] = [timed(owner(job), job) for job in jobs]
for chore in system.chores.all:
    chore.run = timed("chore: " + chore.name, chore.run)

control.contactors.observe = timed("contactors", control.contactors.observe)
control.diagnosis.check = timed("diagnosis", control.diagnosis.check)
control.machine.step = timed("state machine", control.machine.step)
"""


def measure() -> dict[str, int]:
    """The mean µs in each step of a run, the dearest job first.

    Interrupts count for the job that they hit. Collections are left out: the timers make garbage themselves.
    """
    with Rig(**QUICK_START) as rig:
        rig.reach("idle")
        for piece in _TIMERS.split("\n\n"):
            rig.execute(piece)
        rig.start_run()
        rig.wait(1)
        steps_before, before = rig.value("(system.steps, dict(spent))")
        rig.wait(_PROFILE_S)
        steps, after = rig.value("(system.steps, dict(spent))")
        rig.check_state("active")
    means = {name: round((after[name] - before[name]) / (steps - steps_before)) for name in after}
    return dict(sorted(means.items(), key=lambda item: -item[1]))
