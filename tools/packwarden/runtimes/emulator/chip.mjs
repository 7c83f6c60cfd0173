// One life of the RP2040, from a reset to the next: rp2040js with the repaired peripherals, and its run loop.

import { Adc } from './adc.mjs';
import { Cpu, MISS_CYCLES } from './cpu.mjs';
import { trapFlashCalls } from './flash.mjs';
import { I2c } from './i2c.mjs';
import { RP2040 } from './library.mjs';
import { Pins } from './pins.mjs';
import { clockPio } from './pio.mjs';
import { Spi } from './spi.mjs';
import { Uart } from './uart.mjs';

const FLASH = 0x10000000;
const EXCEPTION_ENTRY_CYCLES = 15;
const SEV = 'SEV'; // rp2040js only logs this instruction
const LONGEST_SLICE_NANOS = 1e7;

export class Chip {
  constructor(bridge, inputs, { rom, flash, startNanos, resetReason, missCycles = MISS_CYCLES, plainCore = false }) {
    const mcu = (this.mcu = new RP2040());
    const { core, clock, peripherals } = mcu;
    this.plainCore = plainCore;
    peripherals[0x40054].clock = {
      get nanos() {
        return clock.nanos + startNanos;
      },
    };
    this.startNanos = startNanos;
    mcu.logger = {
      debug() {},
      warn() {},
      info: (_, message) => (core.eventRegistered ||= message === SEV),
      error(part, message) {
        throw new Error(`${part}: ${message}, at 0x${core.PC.toString(16)}`);
      },
    };
    mcu.loadBootrom(rom);
    mcu.flash.set(flash);
    core.PC = FLASH;

    this.cpu = new Cpu(mcu, missCycles);
    this.stalledUntil = 0;
    this.hung = false;
    this.interrupted = false; // set to make `run` return
    this.busyNanos = new Float64Array(48); // by exception number; 0 is the main program
    trapFlashCalls(mcu, this.cpu, (nanos) => (this.stalledUntil = clock.nanos + nanos));

    this.pins = new Pins(mcu, bridge, inputs);
    this.pins.onInput = clockPio(mcu);
    this.adc = new Adc(mcu, bridge);
    this.replace([
      // [address, bit in RESETS, peripheral]
      [0x4004c, 0, this.adc],
      [0x40044, 3, new I2c(mcu, 0, bridge)],
      [0x40048, 4, new I2c(mcu, 1, bridge)],
      [0x4003c, 16, new Spi(mcu, 0, bridge)],
      [0x40040, 17, new Spi(mcu, 1, bridge)],
      [0x40034, 22, new Uart(mcu, 0, bridge, this.pins)],
      [0x40038, 23, new Uart(mcu, 1, bridge, this.pins)],
    ]);

    this.onReset = () => {};
    const watchdog = peripherals[0x40058];
    watchdog.reason = resetReason;
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false;
      this.onReset(watchdog.reason);
    };

    this.entryCycles = 0;
    const enter = core.exceptionEntry.bind(core);
    core.exceptionEntry = (number) => {
      enter(number);
      this.entryCycles += EXCEPTION_ENTRY_CYCLES;
    };
  }

  get ticksUs() {
    return Math.floor((this.mcu.clock.nanos + this.startNanos) / 1000) % 2 ** 30;
  }

  replace(table) {
    const { peripherals } = this.mcu;
    for (const [address, , peripheral] of table) peripherals[address] = peripheral;
    const resets = peripherals[0x4000c];
    const write = resets.writeUint32.bind(resets);
    resets.writeUint32 = (offset, value) => {
      const asserted = offset === 0 ? value & ~resets.reset : 0;
      for (const [, bit, peripheral] of table) if (asserted & (1 << bit)) peripheral.reset();
      write(offset, value);
    };
  }

  run() {
    const { mcu, cpu, busyNanos } = this;
    const { core, clock } = mcu;
    this.interrupted = false;
    while (!this.interrupted) {
      const slice = clock.nextAlarm ? Math.min(clock.nanosToNextAlarm, LONGEST_SLICE_NANOS) : LONGEST_SLICE_NANOS;
      if (this.stalledUntil > clock.nanos) {
        this.spend(Math.min(slice, this.stalledUntil - clock.nanos), core.IPSR);
        continue;
      }
      if (core.interruptsUpdated && core.checkForInterrupts()) core.waiting = false;
      // A hang is a main program that spins with interrupts on.
      if (core.waiting || (this.hung && !core.IPSR && !core.PM)) {
        clock.tick(slice);
        continue;
      }
      const cycleNanos = 1e9 / mcu.clkSys;
      const level = core.IPSR;
      const budget = Math.ceil(slice / cycleNanos) | 0;
      const cycles = this.plainCore ? 0 : cpu.run(budget);
      if (cycles >= budget) this.spend(cycles * cycleNanos || slice, level);
      else {
        // No alarm is due within these cycles, so the instruction sees the right time and the same world.
        clock.nanosCounter += cycles * cycleNanos;
        busyNanos[level] += cycles * cycleNanos;
        const { entryCycles } = this;
        this.entryCycles = 0;
        this.spend((cpu.step() + entryCycles) * cycleNanos, level);
      }
    }
  }

  spend(nanos, level) {
    this.busyNanos[level] += nanos;
    this.mcu.clock.tick(nanos);
  }
}
