// An 8-bit PL022 master (datasheet 4.4) whose bytes take their time. The board is asked for its answers
// only when the first of them is read, so a full FIFO crosses the bridge at once.

import { fromHex, toHex } from './bridge.mjs';
import { BasePeripheral } from './library.mjs';

const [CR0, DR, SR, CPSR] = [0, 8, 0x0c, 0x10];
const DEPTH = 8;
const FIRST_DREQ = 16;

export class Spi extends BasePeripheral {
  constructor(mcu, index, bridge) {
    super(mcu, `SPI${index}`);
    this.bridge = bridge;
    this.dreq = FIRST_DREQ + 2 * index;
    this.shifting = mcu.clock.createAlarm(() => this.shifted());
    this.reset();
  }

  reset() {
    this.registers = { [CR0]: 0, [CPSR]: 2 };
    this.unsent = [];
    this.answers = [];
    this.waiting = 0; // bytes in the TX FIFO and the shifter
    this.received = 0; // bytes in the RX FIFO
    this.shifting.cancel();
    this.request();
  }

  get byteNanos() {
    return (8e9 * this.registers[CPSR] * (1 + ((this.registers[CR0] >> 8) & 0xff))) / this.rp2040.clkPeri;
  }

  request() {
    const { dma } = this.rp2040;
    dma[this.waiting <= DEPTH ? 'setDREQ' : 'clearDREQ'](this.dreq);
    dma[this.received ? 'setDREQ' : 'clearDREQ'](this.dreq + 1);
  }

  exchange() {
    if (this.unsent.length) this.answers.push(...fromHex(this.bridge.ask('spi', toHex(this.unsent.splice(0)))));
  }

  shifted() {
    if (this.received < DEPTH) this.received++;
    else {
      this.exchange();
      this.answers.splice(DEPTH, 1); // overrun
    }
    if (--this.waiting) this.shifting.schedule(this.byteNanos);
    this.request();
  }

  readUint32(offset) {
    const { waiting, received } = this;
    if (offset === SR) {
      // TFE, TNF, RNE, RFF, BSY
      return (waiting <= 1) | ((waiting <= DEPTH) << 1) | ((received > 0) << 2) | ((received === DEPTH) << 3) | ((waiting > 0) << 4);
    }
    if (offset !== DR) return this.registers[offset] ?? 0;
    if (!received) return 0;
    if (!this.answers.length) this.exchange();
    this.received--;
    this.request();
    return this.answers.shift();
  }

  writeUint32(offset, value) {
    if (offset !== DR) this.registers[offset] = value;
    else if (this.waiting <= DEPTH) {
      this.unsent.push(value & 0xff);
      if (!this.waiting++) this.shifting.schedule(this.byteNanos);
      this.request();
    }
  }
}
