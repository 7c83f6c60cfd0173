// A PL011 (datasheet 4.2) whose bytes take their time on the wire, with FIFO levels and overruns.

import { fromHex, toHex } from './bridge.mjs';
import { BasePeripheral } from './library.mjs';

const [DR, FR, IBRD, FBRD, LCR_H, IFLS, IMSC, RIS, MIS, ICR] = [0, 0x18, 0x24, 0x28, 0x2c, 0x34, 0x38, 0x3c, 0x40, 0x44];
const [RX_INTERRUPT, TX_INTERRUPT, TIMEOUT_INTERRUPT] = [0x10, 0x20, 0x40];
const DEPTH = 32;
const LEVELS = [4, 8, 16, 24, 28];
const DMACR = 0x48;
const FIRST_IRQ = 20;
const FIRST_RX_DREQ = 21;

export class Uart extends BasePeripheral {
  constructor(mcu, index, bridge, pins) {
    super(mcu, `UART${index}`);
    Object.assign(this, { index, bridge, pins });
    this.sending = mcu.clock.createAlarm(() => this.sent());
    this.arriving = mcu.clock.createAlarm(() => this.arrived());
    this.timeout = mcu.clock.createAlarm(() => this.raise(this.rx.length ? TIMEOUT_INTERRUPT : 0));
    this.wire = []; // [arrival in ns, byte]
    this.reset();
  }

  reset() {
    this.registers = { [IFLS]: 0x12, [IMSC]: 0, [IBRD]: 1, [FBRD]: 0 };
    this.tx = [];
    this.unreported = [];
    this.rx = [];
    this.raw = 0;
    this.sending.cancel();
    this.raise(0);
  }

  get baud() {
    return Math.round(this.rp2040.clkPeri / (16 * this.registers[IBRD] + this.registers[FBRD] / 4));
  }

  raise(interrupts) {
    this.raw |= interrupts;
    this.rp2040.setInterrupt(FIRST_IRQ + this.index, Boolean(this.raw & this.registers[IMSC]));
    const requests = this.rx.length && this.registers[DMACR] & 1;
    this.rp2040.dma[requests ? 'setDREQ' : 'clearDREQ'](FIRST_RX_DREQ + 2 * this.index);
  }

  // Once a byte is out, the board hears of all that the FIFO has taken so far.
  sent() {
    const pin = this.pins.txPin(this.index);
    if (this.unreported.length && pin >= 0) {
      for (const reply of this.bridge.ask('uart', pin, toHex(this.unreported), this.baud)) this.expect(...reply);
    }
    this.unreported = [];
    this.tx.shift();
    if (this.tx.length === LEVELS[this.registers[IFLS] & 7]) this.raise(TX_INTERRUPT);
    if (this.tx.length) this.sending.schedule(1e10 / this.baud);
  }

  expect(startUs, baud, hex) {
    const { nanos } = this.rp2040.clock;
    const garbled = Math.abs(baud / this.baud - 1) > 0.04;
    let time = Math.max(nanos + this.bridge.nanosUntil(startUs), this.wire.at(-1)?.[0] ?? 0);
    for (const byte of fromHex(hex)) this.wire.push([(time += 1e10 / baud), garbled ? 0xff : byte]);
    if (this.wire.length) this.arriving.schedule(this.wire[0][0] - nanos);
  }

  arrived() {
    const [time, byte] = this.wire.shift();
    if (this.rx.length < DEPTH) this.rx.push(byte);
    this.raise(this.rx.length >= LEVELS[(this.registers[IFLS] >> 3) & 7] ? RX_INTERRUPT : 0);
    this.timeout.schedule(32e9 / this.baud);
    if (this.wire.length) this.arriving.schedule(this.wire[0][0] - time);
  }

  readUint32(offset) {
    const { rx, tx } = this;
    switch (offset) {
      case DR: {
        const byte = rx.shift() ?? 0;
        if (rx.length < LEVELS[(this.registers[IFLS] >> 3) & 7]) this.raw &= ~RX_INTERRUPT;
        if (!rx.length) this.raw &= ~TIMEOUT_INTERRUPT;
        this.raise(0);
        return byte;
      }
      case FR: // BUSY, RXFE, TXFF, RXFF, TXFE
        return (
          ((tx.length > 0) << 3) | ((rx.length === 0) << 4) | ((tx.length > DEPTH) << 5) |
          ((rx.length === DEPTH) << 6) | ((tx.length <= 1) << 7)
        );
      case RIS:
        return this.raw;
      case MIS:
        return this.raw & this.registers[IMSC];
    }
    return this.registers[offset] ?? 0;
  }

  writeUint32(offset, value) {
    if (offset === DR) {
      if (this.tx.length > DEPTH) return;
      if (!this.tx.length) this.sending.schedule(1e10 / this.baud);
      this.tx.push(value & 0xff);
      this.unreported.push(value & 0xff);
    } else if (offset === ICR) this.raw &= ~this.rawWriteValue;
    else this.registers[offset] = value;
    if (offset === LCR_H) {
      this.pins.breaks[this.index] = Boolean(value & 1);
      const pin = this.pins.txPin(this.index);
      if (pin >= 0) this.pins.update(pin);
    }
    this.raise(0);
  }
}
