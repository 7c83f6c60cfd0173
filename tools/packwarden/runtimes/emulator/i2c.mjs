// An I2C master (datasheet 4.3), as far as the Pico SDK's blocking calls use it, with the time on the wire.

import { fromHex, toHex } from './bridge.mjs';
import { BasePeripheral } from './library.mjs';

const [TAR, DATA_CMD, HCNT, LCNT, RAW_INTR_STAT, CLR_TX_ABRT] = [4, 0x10, 0x1c, 0x20, 0x34, 0x54];
const [CLR_STOP_DET, TXFLR, RXFLR, TX_ABRT_SOURCE] = [0x60, 0x74, 0x78, 0x80];
const [READ, STOP, RESTART] = [0x100, 0x200, 0x400];
const [TX_EMPTY, TX_ABRT, STOP_DET] = [0x10, 0x40, 0x200];
const [ADDRESS_NACK, DATA_NACK] = [1, 8];
// A chip model answers a whole transfer, but a master does not say beforehand how much it will read.
const READ_AHEAD = 32;

export class I2c extends BasePeripheral {
  constructor(mcu, index, bridge) {
    super(mcu, `I2C${index}`);
    this.bridge = bridge;
    this.clocking = mcu.clock.createAlarm(() => this.clocked());
    this.reset();
  }

  reset() {
    this.registers = { [HCNT]: 6, [LCNT]: 13, [TAR]: 0x55 };
    this.commands = [];
    this.rx = [];
    this.transfer = null;
    this.abortSource = 0;
    this.stopped = false;
    this.clocking.cancel();
  }

  starts(command) {
    return !this.transfer || command & RESTART || (command & READ) !== this.transfer.reading;
  }

  clockNext() {
    const bits = this.starts(this.commands[0]) ? 19 : 9;
    this.clocking.schedule((bits * 1e9 * (this.registers[HCNT] + this.registers[LCNT])) / this.rp2040.clkSys);
  }

  clocked() {
    const command = this.commands.shift();
    if (this.starts(command)) this.start(command & READ);
    if (!this.abortSource) {
      if (command & READ) this.rx.push(this.transfer.bytes.shift() ?? 0xff);
      else this.transfer.bytes.push(command & 0xff);
    }
    if (this.abortSource || command & STOP) {
      this.finish();
      this.stopped = true;
    }
    if (this.abortSource) this.commands = [];
    if (this.commands.length) this.clockNext();
  }

  start(reading) {
    this.finish();
    const address = this.registers[TAR];
    const answer = reading ? this.bridge.ask('i2c_read', address, READ_AHEAD) : this.bridge.ask('i2c_present', address);
    if (answer) this.transfer = { address, reading, bytes: reading ? [...fromHex(answer)] : [] };
    else this.abortSource |= ADDRESS_NACK;
  }

  finish() {
    const { transfer } = this;
    this.transfer = null;
    if (!transfer || transfer.reading) return;
    if (!this.bridge.ask('i2c_write', transfer.address, toHex(transfer.bytes))) this.abortSource |= DATA_NACK;
  }

  readUint32(offset) {
    switch (offset) {
      case DATA_CMD:
        return this.rx.shift() ?? 0;
      case RAW_INTR_STAT:
        return (this.commands.length ? 0 : TX_EMPTY) | (this.abortSource ? TX_ABRT : 0) | (this.stopped ? STOP_DET : 0);
      case CLR_TX_ABRT: {
        const aborted = Number(this.abortSource !== 0);
        this.abortSource = 0;
        return aborted;
      }
      case CLR_STOP_DET:
        this.stopped = false;
        return 0;
      case TXFLR:
        return this.commands.length;
      case RXFLR:
        return this.rx.length;
      case TX_ABRT_SOURCE:
        return this.abortSource;
    }
    return this.registers[offset] ?? 0;
  }

  writeUint32(offset, value) {
    if (offset !== DATA_CMD) this.registers[offset] = value;
    else if (this.commands.push(value) === 1) this.clockNext();
  }
}
