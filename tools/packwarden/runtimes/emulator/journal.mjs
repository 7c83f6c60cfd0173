// Finds `bms.journal` in the chip's RAM, as a debug probe would.

const SEARCH_NANOS = 5e6;

export class JournalProbe {
  constructor(mcu, { magic, words, countAt }) {
    Object.assign(this, { clock: mcu.clock, magic, length: words, countAt });
    this.ram = new Int32Array(mcu.sram.buffer);
    this.at = -1;
    this.searchedNanos = 0;
    this.count = 0;
  }

  marked(at) {
    return this.ram[at] === this.magic && this.ram[at + 1] === ~this.magic;
  }

  // A soft reset leaves the old journal lying in the freed heap.
  forget() {
    if (this.at >= 0 && this.marked(this.at)) this.ram[this.at] = 0;
    this.at = -1;
    this.count = 0;
  }

  get found() {
    if (this.at >= 0 && !this.marked(this.at)) this.forget();
    if (this.at < 0 && this.clock.nanos - this.searchedNanos >= SEARCH_NANOS) {
      this.searchedNanos = this.clock.nanos;
      do this.at = this.ram.indexOf(this.magic, this.at + 1);
      while (this.at >= 0 && !this.marked(this.at));
    }
    return this.at >= 0;
  }

  get grown() {
    return this.found && this.ram[this.at + this.countAt] !== this.count;
  }

  read() {
    this.count = this.ram[this.at + this.countAt];
    return [...this.ram.subarray(this.at, this.at + this.length)];
  }
}
