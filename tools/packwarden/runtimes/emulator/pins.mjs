// Connects the GPIO pads to the board, pulls included. PWM crosses as frequency and duty, not as edges.

const UART = 2;
const PWM = 4;
const PAD_RESET = 0x56; // datasheet 2.19.6.3: input enabled, pulled down

export class Pins {
  constructor(mcu, bridge, inputs) {
    Object.assign(this, { mcu, bridge, inputs });
    this.outputs = mcu.gpio.map(() => null);
    this.waves = mcu.gpio.map(() => '0,0');
    this.breaks = [false, false];
    this.onInput = () => {};
    for (const pin of mcu.gpio) {
      pin.padValue = PAD_RESET;
      pin.checkForUpdates = () => this.update(pin.index);
      pin.rawInputValue = Boolean(inputs.get(pin.index));
    }
    const write = mcu.pwm.writeUint32.bind(mcu.pwm);
    mcu.pwm.writeUint32 = (offset, value) => {
      write(offset, value);
      for (const pin of mcu.gpio) this.updateWave(pin);
    };
  }

  // Datasheet 2.19.2: every fourth pin can be a TX, of UART 0, 1, 1, 0, 0, 1, 1, 0.
  txPin(uart) {
    return this.mcu.gpio.findIndex(
      ({ index, functionSelect }) => functionSelect === UART && index % 4 === 0 && uartOf(index) === uart,
    );
  }

  update(index) {
    const pin = this.mcu.gpio[index];
    let level = pin.outputEnable && pin.functionSelect !== PWM ? Number(pin.outputValue) : null;
    if (pin.functionSelect === UART && index % 4 === 0) level = Number(!this.breaks[uartOf(index)]);
    if (level !== this.outputs[index]) {
      this.outputs[index] = level;
      this.bridge.ask('drive', index, level);
    }
    this.updateWave(pin);
    this.updateInput(index);
  }

  updateInput(index) {
    const pin = this.mcu.gpio[index];
    const high = Boolean(this.outputs[index] ?? this.inputs.get(index) ?? pin.pullupEnabled);
    if (high === pin.rawInputValue) return;
    pin.setInputValue(high);
    this.onInput();
  }

  // Datasheet 4.5.2.6.
  updateWave({ index, functionSelect }) {
    const register = (offset) => this.mcu.pwm.readUint32(0x14 * ((index >> 1) & 7) + offset);
    let wave = [0, 0];
    if (functionSelect === PWM && register(0) & 1) {
      const period = register(0x10) + 1;
      const high = (register(0x0c) >>> (16 * (index & 1))) & 0xffff;
      const cycles = ((register(4) || 4096) / 16) * period * (register(0) & 2 ? 2 : 1);
      wave = [this.mcu.clkSys / cycles, Math.min(1, high / period)];
    }
    if (String(wave) === this.waves[index]) return;
    this.waves[index] = String(wave);
    this.bridge.ask('pwm', index, ...wave);
  }
}

const uartOf = (index) => ((index + 4) >> 3) & 1;
