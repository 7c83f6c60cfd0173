// Runs the common Thumb instructions on plain memory, several times faster than rp2040js and with its cycle
// counts. Everything else (peripherals, exceptions, rare instructions) is left to rp2040js, one at a time.
// Both are charged for misses in a model of the flash cache, which rp2040js does not have.

const RAM = 0x20000000;
const RAM_SIZE = 264 * 1024;
const FLASH = 0x10000000;
const FLASH_SIZE = 2 * 1024 * 1024;
const ROM_SIZE = 16 * 1024;
const MISALIGNED = 0x10130013; // a nibble for each kind of access: the address bits that must be 0

// Datasheet 2.6.3: 16 kB, two ways, 8-byte lines. A miss is 28 QSPI clocks at half the system clock.
const SETS = 1024;
export const MISS_CYCLES = 56;

export class Cpu {
  constructor(mcu, missCycles) {
    this.core = mcu.core;
    this.missCycles = missCycles;
    this.registers = new Int32Array(mcu.core.registers.buffer);
    this.ram = mcu.sramView;
    this.flash = mcu.flashView;
    this.rom = new DataView(mcu.bootrom.buffer);
    this.lines = new Int32Array(2 * SETS); // each set's newer line, then its older one
  }

  flushCache() {
    this.lines.fill(0);
  }

  cacheCycles(address) {
    const { lines } = this;
    const line = address >> 3;
    const set = (line & (SETS - 1)) << 1;
    if (lines[set] === line) return 0;
    const hit = lines[set + 1] === line;
    lines[set + 1] = lines[set];
    lines[set] = line;
    return hit ? 0 : this.missCycles;
  }

  // One instruction by rp2040js. Returns its cycles.
  step() {
    const pc = this.registers[15];
    return ((pc - FLASH) >>> 0 < FLASH_SIZE ? this.cacheCycles(pc) : 0) + this.core.executeInstruction();
  }

  // Run for at least `budget` cycles, or up to an instruction for `step`. Returns the cycles used.
  run(budget) {
    const { core, registers: r, ram, flash, rom } = this;
    let pc = r[15] & ~1;
    let n = core.N ? -1 : 0; // N is this value's sign
    let z = core.Z ? 0 : 1; // Z is whether this value is 0
    let c = core.C ? 1 : 0;
    let v = core.V ? -1 : 0; // V is this value's sign
    let cycles = 0;
    let line = 0;

    running: while (cycles < budget) {
      let op;
      if ((pc - RAM) >>> 0 < RAM_SIZE) op = ram.getUint16(pc - RAM, true);
      else if ((pc - FLASH) >>> 0 < FLASH_SIZE) {
        op = flash.getUint16(pc - FLASH, true);
        if (pc >> 3 !== line) {
          line = pc >> 3;
          cycles += this.cacheCycles(pc);
        }
      } else if (pc >>> 0 < ROM_SIZE) op = rom.getUint16(pc, true);
      else break;

      let d = op & 7;
      let a = 0;
      let b = 0;
      let access = 0; // numbered as in the register-offset encodings: str strh strb ldrsb ldr ldrh ldrb ldrsh

      done: {
        memory: {
          subtract: {
            add: {
              switch (op >> 11) {
                case 0: // lsls #
                  a = r[(op >> 3) & 7];
                  b = (op >> 6) & 31;
                  if (b) c = (a >>> (32 - b)) & 1;
                  r[d] = n = z = a << b;
                  break done;
                case 1: // lsrs #
                  a = r[(op >> 3) & 7] >>> (((op >> 6) - 1) & 31);
                  c = a & 1;
                  r[d] = n = z = (a >>> 1) | 0;
                  break done;
                case 2: // asrs #
                  a = r[(op >> 3) & 7] >> (((op >> 6) - 1) & 31);
                  c = a & 1;
                  r[d] = n = z = a >> 1;
                  break done;
                case 3: // adds, subs with three operands
                  a = r[(op >> 3) & 7];
                  b = op & 0x400 ? (op >> 6) & 7 : r[(op >> 6) & 7];
                  if (op & 0x200) break subtract;
                  break add;
                case 4: // movs #
                  r[(op >> 8) & 7] = n = z = op & 255;
                  break done;
                case 5: // cmp #
                  a = r[(op >> 8) & 7];
                  b = op & 255;
                  d = -1;
                  break subtract;
                case 6: // adds #
                  a = r[(d = (op >> 8) & 7)];
                  b = op & 255;
                  break add;
                case 7: // subs #
                  a = r[(d = (op >> 8) & 7)];
                  b = op & 255;
                  break subtract;
                case 8:
                  if (op & 0x400) {
                    // add, cmp, mov on any register; bx, blx
                    d |= (op >> 4) & 8;
                    b = (op & 0x78) === 0x78 ? pc + 4 : r[(op >> 3) & 15];
                    const kind = (op >> 8) & 3;
                    if (kind === 3 || (kind === 2 && d === 15)) {
                      if (b < 0) break running; // a return from an exception
                      if (kind === 3 && op & 0x80) r[14] = pc + 3;
                      pc = b & ~1;
                      cycles += 2;
                      continue running;
                    }
                    if (d === 15) break running;
                    a = r[d];
                    if (kind === 1) {
                      d = -1;
                      break subtract;
                    }
                    r[d] = kind ? b : a + b;
                    break done;
                  }
                  a = r[d];
                  b = r[(op >> 3) & 7];
                  switch ((op >> 6) & 15) {
                    case 0: r[d] = n = z = a & b; break done;
                    case 1: r[d] = n = z = a ^ b; break done;
                    case 2: // lsls
                      if ((b - 1) >>> 0 > 30) break running;
                      c = (a >>> (32 - b)) & 1;
                      r[d] = n = z = a << b;
                      break done;
                    case 3: // lsrs
                    case 4: // asrs
                      if ((b - 1) >>> 0 > 30) break running;
                      c = (a >> (b - 1)) & 1;
                      r[d] = n = z = op & 0x100 ? a >> b : (a >>> b) | 0;
                      break done;
                    case 5: // adcs
                    case 6: // sbcs
                      if (op & 0x80) b = ~b;
                      r[d] = n = z = (a + b + c) | 0;
                      v = (a ^ n) & (b ^ n);
                      c = ((a & b) | ((a | b) & ~n)) >>> 31;
                      break done;
                    case 8: n = z = a & b; break done;
                    case 9: a = 0; break subtract;
                    case 10: d = -1; break subtract;
                    case 11: d = -1; break add;
                    case 12: r[d] = n = z = a | b; break done;
                    case 13: r[d] = n = z = Math.imul(a, b); break done;
                    case 14: r[d] = n = z = a & ~b; break done;
                    case 15: r[d] = n = z = ~b; break done;
                    default: break running;
                  }
                case 9: // ldr from the literal pool
                  d = (op >> 8) & 7;
                  a = ((pc + 4) & ~3) + ((op & 255) << 2);
                  access = 4;
                  break memory;
                case 10:
                case 11: // load, store with a register offset
                  a = (r[(op >> 3) & 7] + r[(op >> 6) & 7]) | 0;
                  access = (op >> 9) & 7;
                  break memory;
                case 12:
                case 13: // str, ldr #
                  a = (r[(op >> 3) & 7] + ((op >> 4) & 124)) | 0;
                  access = (op >> 9) & 4;
                  break memory;
                case 14:
                case 15: // strb, ldrb #
                  a = (r[(op >> 3) & 7] + ((op >> 6) & 31)) | 0;
                  access = ((op >> 9) & 4) | 2;
                  break memory;
                case 16:
                case 17: // strh, ldrh #
                  a = (r[(op >> 3) & 7] + ((op >> 5) & 62)) | 0;
                  access = ((op >> 9) & 4) | 1;
                  break memory;
                case 18:
                case 19: // str, ldr on the stack
                  d = (op >> 8) & 7;
                  a = (r[13] + ((op & 255) << 2)) | 0;
                  access = (op >> 9) & 4;
                  break memory;
                case 20: // adr
                  r[(op >> 8) & 7] = ((pc + 4) & ~3) + ((op & 255) << 2);
                  break done;
                case 21: // add from sp
                  r[(op >> 8) & 7] = r[13] + ((op & 255) << 2);
                  break done;
                case 22:
                  if (op < 0xb100) r[13] += op & 128 ? -((op & 127) << 2) : (op & 127) << 2;
                  else if (op >> 8 === 0xb2) {
                    // sxth, sxtb, uxth, uxtb
                    b = op & 64 ? 24 : 16;
                    a = r[(op >> 3) & 7] << b;
                    r[d] = op & 128 ? a >>> b : a >> b;
                  } else if (op >> 9 === 0x5a) {
                    // push
                    a = (r[13] - RAM) | 0;
                    if ((a - 36) >>> 0 > RAM_SIZE - 36) break running;
                    if (op & 256) ram.setInt32((a -= 4), r[14], true);
                    for (b = op & 255; b; b ^= 1 << d, cycles++) {
                      d = 31 - Math.clz32(b);
                      ram.setInt32((a -= 4), r[d], true);
                    }
                    r[13] = a + RAM;
                  } else break running;
                  break done;
                case 23: // pop
                  a = (r[13] - RAM) | 0;
                  if (op >> 9 !== 0x5e || a >>> 0 > RAM_SIZE - 36) break running;
                  if (op & 256) {
                    for (d = a, b = op & 255; b; b &= b - 1) d += 4;
                    if (ram.getInt32(d, true) < 0) break running; // a return from an exception
                  }
                  for (b = op & 255; b; b &= b - 1, a += 4, cycles++) {
                    r[31 - Math.clz32(b & -b)] = ram.getInt32(a, true);
                  }
                  if (op & 256) {
                    pc = (ram.getInt32(a, true) & ~1) - 2;
                    a += 4;
                    cycles += 2;
                  }
                  r[13] = a + RAM;
                  break done;
                case 24:
                case 25: // stmia, ldmia
                  d = (op >> 8) & 7;
                  a = (r[d] - RAM) | 0;
                  if (a >>> 0 > RAM_SIZE - 32 || a & 3) break running;
                  for (b = op & 255; b; b &= b - 1, a += 4, cycles++) {
                    if (op & 0x800) r[31 - Math.clz32(b & -b)] = ram.getInt32(a, true);
                    else ram.setInt32(a, r[31 - Math.clz32(b & -b)], true);
                  }
                  if (!(op & (1 << d))) r[d] = a + RAM;
                  break done;
                case 26:
                case 27: // b with a condition
                  switch ((op >> 9) & 7) {
                    case 0: a = z === 0 ? 1 : 0; break;
                    case 1: a = c; break;
                    case 2: a = n >>> 31; break;
                    case 3: a = v >>> 31; break;
                    case 4: a = z === 0 ? 0 : c; break;
                    case 5: a = ~(n ^ v) >>> 31; break;
                    case 6: a = z === 0 ? 0 : ~(n ^ v) >>> 31; break;
                    default: break running;
                  }
                  if (a !== ((op >> 8) & 1)) {
                    pc += ((op << 24) >> 23) + 2;
                    cycles++;
                  }
                  break done;
                case 28: // b
                  pc += ((op << 21) >> 20) + 2;
                  cycles++;
                  break done;
                case 30: // bl
                  if (pc >= RAM) b = ram.getUint16(pc + 2 - RAM, true);
                  else b = pc >= FLASH ? flash.getUint16(pc + 2 - FLASH, true) : rom.getUint16(pc + 2, true);
                  if (b < 0xf800) break running; // not a bl, or further than 4 MB
                  r[14] = pc + 5;
                  pc += (((op << 21) >> 9) | ((b & 0x7ff) << 1)) + 2;
                  cycles += 2;
                  break done;
                default:
                  break running;
              }
            }
            n = z = (a + b) | 0;
            c = n >>> 0 < a >>> 0 ? 1 : 0;
            v = (a ^ n) & (b ^ n);
            if (d >= 0) r[d] = n;
            break done;
          }
          n = z = (a - b) | 0;
          c = a >>> 0 >= b >>> 0 ? 1 : 0;
          v = (a ^ b) & (a ^ n);
          if (d >= 0) r[d] = n;
          break done;
        }

        if (a & (MISALIGNED >> (access << 2)) & 3) break running;
        let view = ram;
        if ((a - RAM) >>> 0 < RAM_SIZE) a -= RAM;
        else if (access < 3) break running;
        else if ((a - FLASH) >>> 0 < FLASH_SIZE) {
          cycles += this.cacheCycles(a);
          view = flash;
          a -= FLASH;
        } else if (a >>> 0 < ROM_SIZE) view = rom;
        else break running;
        switch (access) {
          case 0: ram.setInt32(a, r[d], true); break;
          case 1: ram.setInt16(a, r[d], true); break;
          case 2: ram.setInt8(a, r[d]); break;
          case 3: r[d] = view.getInt8(a); break;
          case 4: r[d] = view.getInt32(a, true); break;
          case 5: r[d] = view.getUint16(a, true); break;
          case 6: r[d] = view.getUint8(a); break;
          case 7: r[d] = view.getInt16(a, true); break;
        }
        cycles++;
      }
      pc = (pc + 2) | 0;
      cycles++;
    }

    r[15] = pc;
    core.N = n < 0;
    core.Z = z === 0;
    core.C = c !== 0;
    core.V = v < 0;
    return cycles;
  }
}
