// The REPL's USB serial port. rp2040js answers every read at once, even with nothing, which keeps the CPU busy.

import { USBCDC } from './library.mjs';

const PACKET_MICROS = 60; // 64 bytes at full speed
const SOF_RD = 0x48;
const SOF_INTERRUPT = 1 << 17;

export class Console {
  typed = [];
  wanted = 0; // the size of the read that the chip has pending

  constructor(mcu, onOutput) {
    this.usb = mcu.usbCtrl;
    this.serial = new USBCDC(this.usb);
    this.serial.onSerialData = onOutput;
    this.usb.onEndpointRead = (endpoint, size) => {
      if (endpoint !== this.serial.outEndpoint) return;
      this.wanted = size;
      this.type([]);
    };
    this.sendFrames(mcu.clock);
  }

  // MicroPython counts start-of-frame packets before it sends what was printed before the port was opened.
  sendFrames(clock) {
    const { usb } = this;
    const frame = clock.createAlarm(() => {
      usb.sofFrameNumber++;
      usb.intRaw |= SOF_INTERRUPT;
      usb.checkInterrupts();
      frame.schedule(1e6);
    });
    frame.schedule(1e6);
    const read = usb.readUint32.bind(usb);
    usb.readUint32 = (offset) => {
      if (offset === SOF_RD) {
        usb.intRaw &= ~SOF_INTERRUPT;
        usb.checkInterrupts();
      }
      return read(offset);
    };
  }

  type(bytes) {
    for (const byte of bytes) this.typed.push(byte);
    if (!this.wanted || !this.typed.length) return;
    this.usb.endpointReadDone(this.serial.outEndpoint, Uint8Array.from(this.typed.splice(0, this.wanted)), PACKET_MICROS);
    this.wanted = 0;
  }
}
