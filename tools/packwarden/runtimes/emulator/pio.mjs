// Clocks the PIO state machines of rp2040js from simulated time and their dividers. A stalled one costs nothing.

const [SHIFTCTRL, INSTR] = [0x08, 0x10]; // offsets within one state machine's registers
const FIFO_JOIN = 3 << 30;

// Returns a function to call after anything that may have ended a stall.
export function clockPio(mcu) {
  const wakers = mcu.pio.flatMap((pio) => pio.machines.map((machine) => clockMachine(mcu, pio, machine, wake)));

  function wake() {
    for (const waker of wakers) waker();
  }

  for (const pio of mcu.pio) {
    pio.run = () => {};
    for (const method of ['readUint32', 'writeUint32']) {
      const access = pio[method].bind(pio);
      pio[method] = (offset, value) => {
        const result = access(offset, value);
        pio.checkChangedPins();
        wake();
        return result;
      };
    }
  }
  return wake;
}

function clockMachine(mcu, pio, machine, wakeAll) {
  const period = () => (((machine.clockDivInt || 65536) + machine.clockDivFrac / 256) * 1e9) / mcu.clkSys;
  let scheduled = false;

  const alarm = mcu.clock.createAlarm(() => {
    scheduled = false;
    if (!machine.enabled) return;
    const { cycles } = machine;
    const { irq } = pio;
    machine.step();
    scheduled = !machine.waiting;
    if (scheduled) alarm.schedule((machine.cycles - cycles) * period());
    pio.checkChangedPins();
    if (pio.irq !== irq) wakeAll();
  });

  const checkWait = machine.checkWait.bind(machine);
  machine.checkWait = () => machine.enabled && checkWait();

  const write = machine.writeUint32.bind(machine);
  machine.writeUint32 = (offset, value) => {
    // Datasheet 3.5.7: a stalled instruction is tried again after a forced one, unless that one jumps.
    if (offset === INSTR) machine.waiting = false;
    if (offset === SHIFTCTRL && (value ^ machine.shiftCtrl) & FIFO_JOIN) {
      machine.txFIFO.reset();
      machine.rxFIFO.reset();
    }
    write(offset, value);
  };

  return () => {
    if (scheduled || !machine.enabled) return;
    machine.checkWait();
    if (machine.waiting) return;
    // The worst case: one clock until the stall is seen to have ended, one more to the next instruction.
    scheduled = true;
    alarm.schedule(2 * period());
  };
}
