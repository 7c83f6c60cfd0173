// rp2040js has no flash chip, so the boot ROM's flash calls (datasheet 2.8.3.1.3) are trapped and done here.

// Typical times of the Pico's W25Q16JV.
const ERASE_NANOS_PER_BYTE = 45e6 / 4096;
const PROGRAM_NANOS_PER_BYTE = 0.4e6 / 256;
const BREAKPOINT = 0xbe00;

export function trapFlashCalls(mcu, cpu, stall) {
  const { core, flash } = mcu;
  const calls = {
    IF() {},
    EX() {},
    CX() {},
    FC: () => cpu.flushCache(),
    RE(offset, length) {
      flash.fill(0xff, offset, offset + length);
      stall(length * ERASE_NANOS_PER_BYTE);
    },
    RP(offset, source, length) {
      for (let index = 0; index < length; index++) flash[offset + index] &= mcu.readUint8(source + index);
      stall(length * PROGRAM_NANOS_PER_BYTE);
    },
  };

  const rom = new Uint16Array(mcu.bootrom.buffer);
  const traps = new Map();
  for (let entry = rom[0x14 / 2] / 2; rom[entry]; entry += 2) {
    const call = calls[String.fromCharCode(rom[entry] & 0xff, rom[entry] >> 8)];
    if (!call) continue;
    const address = rom[entry + 1] & ~1;
    rom[address / 2] = BREAKPOINT;
    traps.set(address, call);
  }

  mcu.onBreak = () => {
    const call = traps.get(core.PC - 2);
    if (!call) throw new Error(`the CPU hit a breakpoint at 0x${(core.PC - 2).toString(16)}`);
    call(...core.registers.subarray(0, 3));
    core.PC = core.LR & ~1;
  };
}
