// Runs in the guest: serves one of the project's simulators as a real USB device, and prints each request.
// Usage: node gadget.js <number> <module in dist/simulators> <class> [JSON constructor arguments]
import { closeSync, mkdirSync, openSync, readFileSync, readSync, symlinkSync, writeFileSync, writeSync } from 'node:fs';

const [number, module, name, args = '[]'] = process.argv.slice(2);
const firmware = new (await import(`../../../../dist/simulators/${module}.js`))[name](...JSON.parse(args));

const gadget = `/sys/kernel/config/usb_gadget/supply${number}`;
const hid = `${gadget}/functions/hid.0`;
for (const folder of [gadget, hid, `${gadget}/configs/c.1`]) mkdirSync(folder);
writeFileSync(`${gadget}/idVendor`, String(firmware.vendorId));
writeFileSync(`${gadget}/idProduct`, String(firmware.productId));
writeFileSync(`${hid}/report_length`, '64');
// Vendor-defined, 64 bytes each way. The real supplies' descriptors are unpublished.
writeFileSync(`${hid}/report_desc`, Buffer.from('0600ff0901a101150026ff00750895400901810209019102c0', 'hex'));
symlinkSync(hid, `${gadget}/configs/c.1/hid.0`);
writeSync(1, 'ready\n');

const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);

// The device node comes and goes with each plug.
for (;;) {
  let wire;
  try {
    wire = openSync(`/dev/hidg${readFileSync(`${hid}/dev`, 'utf8').trim().split(':')[1]}`, 'r+');
    for (;;) {
      const request = Buffer.alloc(64);
      const length = readSync(wire, request);
      writeSync(1, `request ${request.toString('hex', 0, length)}\n`);
      const reply = firmware.answer(request);
      if (reply) writeSync(wire, Buffer.concat([Buffer.from(reply)], 64));
    }
  } catch {
    if (wire !== undefined) closeSync(wire);
    pause();
  }
}
