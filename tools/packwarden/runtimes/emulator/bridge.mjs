// This side of the lock-step bridge. The protocol is described in ../bridge.py.

import { readSync, writeSync } from 'node:fs';

export const toHex = (bytes) => Buffer.from(bytes).toString('hex');
export const fromHex = (text) => Buffer.from(text, 'hex');

const buffer = Buffer.alloc(1 << 16);

export function receive() {
  let line = '';
  while (!line.endsWith('\n')) {
    const length = readSync(0, buffer);
    if (length === 0) process.exit(0);
    line += buffer.latin1Slice(0, length);
  }
  return JSON.parse(line.slice(8));
}

function send(message) {
  const bytes = Buffer.from(`\x1e${JSON.stringify(message)}\n`);
  for (let sent = 0; sent < bytes.length; ) sent += writeSync(1, bytes, sent);
}

export class Bridge {
  calls = [];
  callbacks = [];
  handlers = {};
  nextEventUs = 0;
  clock = null;
  originNanos = 0; // the chip's clock at the board's time 0
  heldUs = null; // the board's time, while it waits for the firmware to start
  beforeCall = () => {};
  afterSync = () => {};

  attach(clock, nowUs, hold) {
    this.clock = clock;
    this.originNanos = clock.nanos - nowUs * 1000;
    this.heldUs = hold ? nowUs : null;
  }

  release() {
    if (this.heldUs === null) return;
    this.attach(this.clock, this.heldUs, false);
    this.afterSync();
  }

  get nowUs() {
    return this.heldUs ?? Math.floor((this.clock.nanos - this.originNanos) / 1000 + 1e-6);
  }

  nanosUntil(timeUs) {
    return Math.max(0, timeUs * 1000 + this.originNanos - this.clock.nanos);
  }

  // Queue a call. Its result goes to `callback` at the next `sync`.
  post(call, callback) {
    this.beforeCall();
    this.postAt(this.nowUs, call, callback);
  }

  postAt(timeUs, call, callback) {
    this.calls.push([timeUs, ...call]);
    this.callbacks.push(callback);
  }

  ask(...call) {
    let result;
    this.post(call, (value) => (result = value));
    this.sync();
    return result;
  }

  sync() {
    this.post(['advance']);
    const { calls, callbacks } = this;
    this.calls = [];
    this.callbacks = [];
    send(calls);
    const [results, nextEventUs, events] = receive();
    this.nextEventUs = nextEventUs;
    callbacks.forEach((callback, index) => callback?.(results[index]));
    for (const [name, ...values] of events) this.handlers[name](...values);
    this.afterSync();
  }
}
