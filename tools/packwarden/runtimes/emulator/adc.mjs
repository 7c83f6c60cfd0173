// The ADC (datasheet 4.9). Free-running conversions keep their exact times, but their values are fetched from
// the board in batches: whenever the bridge syncs, and before the CPU looks at the ADC or at its DMA channel.

import { BasePeripheral } from './library.mjs';

const [CS, RESULT, FCS, FIFO, DIV] = [0, 4, 8, 0x0c, 0x10];
const [EN, START_ONE, START_MANY, READY] = [1, 4, 8, 0x100];
const [FIFO_EN, SHIFT, DREQ_EN, EMPTY, FULL, UNDER, OVER] = [1, 2, 8, 0x100, 0x200, 0x400, 0x800];
const CLOCK_NANOS = 1e9 / 48e6;
const CONVERSION_CLOCKS = 96;
const DEPTH = 4;
const DREQ = 36;
const FIRST_PIN = 26;

export class Adc extends BasePeripheral {
  constructor(mcu, bridge) {
    super(mcu, 'ADC');
    this.bridge = bridge;
    this.conversions = 0;
    this.pending = 0; // batches asked for and not yet answered
    this.reset();
    bridge.beforeCall = () => this.post();
    for (const channel of mcu.dma.channels) {
      for (const method of ['readUint32', 'writeUint32']) {
        const access = channel[method].bind(channel);
        channel[method] = (offset, value) => {
          if (channel.treq === DREQ) this.catchUp();
          return access(offset, value);
        };
      }
    }
  }

  reset() {
    this.cs = this.fcs = this.div = this.result = this.readyNanos = 0;
    this.nextNanos = Infinity;
    this.fifo = [];
  }

  nextPin() {
    const selected = (this.cs >> 12) & 7;
    const robin = (this.cs >> 16) & 31;
    if (robin) {
      let next = selected;
      do next = (next + 1) % 5;
      while (!(robin & (1 << next)));
      this.cs = (this.cs & ~0x7000) | (next << 12);
    }
    return FIRST_PIN + selected;
  }

  post() {
    const { bridge } = this;
    const now = this.rp2040.clock.nanos;
    if (this.nextNanos > now) return;
    const period = Math.max(CONVERSION_CLOCKS, 1 + this.div / 256) * CLOCK_NANOS;
    const firstUs = bridge.heldUs ?? Math.floor((this.nextNanos - bridge.originNanos) / 1000);
    const pins = [];
    for (; this.nextNanos <= now; this.nextNanos += period) pins.push(this.nextPin());
    this.pending++;
    bridge.postAt(firstUs, ['convert', bridge.heldUs === null ? period / 1000 : 0, pins], (codes) => {
      this.pending--;
      this.delivering = true;
      for (const code of codes) this.deliver(code);
      this.delivering = false;
    });
  }

  catchUp() {
    if (!this.delivering && (this.pending || this.nextNanos <= this.rp2040.clock.nanos)) this.bridge.sync();
  }

  deliver(code) {
    this.conversions++;
    this.result = code;
    if (!(this.fcs & FIFO_EN)) return;
    if (this.fifo.length === DEPTH) this.fcs |= OVER;
    else this.fifo.push(this.fcs & SHIFT ? code >> 4 : code);
    while (this.fcs & DREQ_EN && this.fifo.length) {
      const channel = this.rp2040.dma.channels.find((each) => each.treq === DREQ && each.active);
      if (!channel) break;
      channel.transfer();
      this.finishChain(channel);
    }
  }

  // A chained channel that rearms this one must do so before the batch's next value.
  finishChain(channel) {
    const next = this.rp2040.dma.channels[channel.chainTo];
    while (!channel.active && next?.active && next.treq === 0x3f) {
      next.transfer();
      next.transferAlarm.cancel();
    }
  }

  readUint32(offset) {
    this.catchUp();
    const { length } = this.fifo;
    switch (offset) {
      case CS:
        return this.cs | (this.cs & EN && this.rp2040.clock.nanos >= this.readyNanos ? READY : 0);
      case RESULT:
        return this.result;
      case FCS:
        return this.fcs | (length << 16) | (length ? 0 : EMPTY) | (length === DEPTH ? FULL : 0);
      case FIFO:
        if (!length) this.fcs |= UNDER;
        return this.fifo.shift() ?? 0;
      case DIV:
        return this.div;
    }
    return 0;
  }

  writeUint32(offset, value) {
    this.catchUp();
    if (offset === DIV) this.div = value & 0xffffff;
    if (offset === FCS) this.fcs = (value & 0xf00000f) | (this.fcs & (UNDER | OVER) & ~this.rawWriteValue);
    if (offset !== CS) return;
    this.cs = value & 0x1f700b;
    const done = this.rp2040.clock.nanos + CONVERSION_CLOCKS * CLOCK_NANOS;
    if (!(value & EN && value & START_MANY)) this.nextNanos = Infinity;
    else if (this.nextNanos === Infinity) this.nextNanos = done;
    if (value & EN && value & START_ONE) {
      this.readyNanos = done;
      this.deliver(this.bridge.ask('convert', 0, [this.nextPin()])[0]);
    }
  }
}
