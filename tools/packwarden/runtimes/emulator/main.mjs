// Runs a Raspberry Pi Pico in lock step with the simulated board, through resets and power cuts.

import { readFileSync } from 'node:fs';

import { Bridge, fromHex, receive, toHex } from './bridge.mjs';
import { Chip } from './chip.mjs';
import { Console } from './console.mjs';
import { JournalProbe } from './journal.mjs';

const LONGEST_HOLD_NANOS = 5e9;
const SOFT_REBOOT = 'MPY: soft reboot';

const setup = receive();
const bridge = new Bridge();
const inputs = new Map(setup.inputs);
const flash = readFileSync(setup.flashFile);
let untilUs = 0;
let powered = true;
let reset = null; // the reason that the watchdog will report, once a reset is due
let chip, terminal, journal, horizon;

const pause = () => chip && (chip.interrupted = true);

bridge.handlers = {
  until: (timeUs) => (untilUs = timeUs),
  type: (hex) => terminal.type(fromHex(hex)),
  hang: (hung) => (chip.hung = hung),
  input(pin, level) {
    inputs.set(pin, level);
    chip.pins.updateInput(pin);
  },
  power(on) {
    powered = on;
    if (!on) reset = 0;
    pause();
  },
};

bridge.afterSync = () => {
  const held = bridge.heldUs !== null && bridge.nowUs < untilUs;
  horizon.schedule(held ? 1e6 : bridge.nanosUntil(Math.min(bridge.nextEventUs, untilUs)));
  if (journal.grown) pause();
};

function reportJournal() {
  if (journal.found) bridge.post(['journal', journal.read(), chip.ticksUs]);
}

function boot(nowUs, startNanos, resetReason) {
  chip = new Chip(bridge, inputs, { ...setup.chip, flash, startNanos, resetReason });
  const { mcu } = chip;
  bridge.attach(mcu.clock, nowUs, setup.holdBoot);
  journal = new JournalProbe(mcu, setup.journal);
  horizon = mcu.clock.createAlarm(pause);
  mcu.clock.createAlarm(() => bridge.release()).schedule(LONGEST_HOLD_NANOS);
  let recent = '';
  terminal = new Console(mcu, (bytes) => {
    bridge.post(['output', toHex(bytes)]);
    recent = recent.slice(1 - SOFT_REBOOT.length) + Buffer.from(bytes).toString('latin1');
    if (recent.includes(SOFT_REBOOT)) {
      reportJournal();
      journal.forget();
    }
    pause();
  });
  chip.onReset = (reason) => {
    reset ??= reason;
    pause();
  };
  reset = null;
}

function waitForHost() {
  if (powered) reportJournal();
  bridge.ask('wait', {
    chip_us: chip.mcu.clock.micros,
    busy_us: [...chip.busyNanos].map((nanos) => nanos / 1000),
    conversions: chip.adc.conversions,
  });
}

function restart() {
  reportJournal();
  chip.adc.reset();
  bridge.ask('reset');
  flash.set(chip.mcu.flash.subarray(0, flash.length));
  bridge.heldUs = bridge.nowUs;
  while (!powered) {
    bridge.heldUs = Math.max(bridge.heldUs, Math.min(bridge.nextEventUs, untilUs));
    bridge.sync();
    if (!powered && bridge.nowUs >= untilUs) waitForHost();
  }
  boot(bridge.nowUs, 0, reset);
}

boot(setup.nowUs, setup.ticksStartUs * 1000, 0);
for (;;) {
  if (reset !== null) restart();
  if (journal.grown) {
    bridge.release();
    reportJournal();
  }
  if (bridge.nowUs >= untilUs) waitForHost();
  else bridge.sync();
  if (reset === null) chip.run();
}
