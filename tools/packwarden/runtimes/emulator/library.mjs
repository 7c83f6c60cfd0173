// rp2040js lives in the user's cache, whose folder is this program's first argument.

import { createRequire } from 'node:module';
import { resolve } from 'node:path';

export const { BasePeripheral, RP2040, USBCDC } = createRequire(resolve(process.argv[2], 'index.js'))('rp2040js');
