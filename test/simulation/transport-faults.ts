// How each transport goes wrong, and how a device on it is unplugged.
import { padded } from '../../src/simulators/hid.js';

/** `interfere` acts as another program on the same supply. `onRequest` sees only the bridge's requests. */
export function addUsbFaults({ rig, random }, port, firmware, { onRequest, interfere, damage }) {
  let foreign = false;
  function plug() {
    const hidDevice = rig.hardware.hid.plug(port, firmware);
    hidDevice.onRequest = (request) => foreign || onRequest(request);
    hidDevice.deliver = (reply) => {
      const fault = random.fault([
        'late reply',
        'lost reply',
        'doubled reply',
        'short reply',
        'foreign reply',
        ...(damage ? ['bad checksum'] : []),
      ]);
      const later = () => setTimeout(() => hidDevice.send(reply), random.pick([0, 1, 30, 110, 260, 600, 1500]));
      if (fault === 'foreign reply') {
        foreign = true;
        interfere((request) => hidDevice.receive(padded(request)), hidDevice);
        foreign = false;
        setTimeout(() => hidDevice.send(reply), 1);
      } else if (fault === 'late reply') later();
      else if (fault === 'short reply') hidDevice.send(reply.subarray(0, random.below(4)));
      else if (fault === 'bad checksum') hidDevice.send(damage(Buffer.from(reply)));
      else if (fault !== 'lost reply') hidDevice.send(reply);
      if (fault === 'doubled reply') later();
    };
  }
  plug();
  return { plug, unplug: () => rig.hardware.hid.unplug(port) };
}

/** A flipped bit is injected only where the chip has PEC: nothing else can detect it. */
export function addI2cFaults({ rig, random }, address, chip, onChange) {
  const target = rig.hardware.i2c.attach(1, address, chip);
  const faults = {
    NACK: 'nack',
    'lost ACK': 'lost-ack',
    'stuck bus': 'busy',
    ...(chip.pec !== 'none' && { 'bad checksum': 'corrupt' }),
  };
  target.fault = () => {
    const fault = random.fault(Object.keys(faults));
    return fault === 'stuck bus' && random.below(20) === 0 ? 'timeout' : faults[fault];
  };
  chip.onWrite = ({ kind, page, code, data }) =>
    kind === 'change' && onChange(page, code, data[0] + 256 * (data[1] ?? 0));
  return { plug: () => target.insert(), unplug: () => target.remove(), breaches: chip.violations };
}

export function addSysfsFaults({ random }, chip, onWrite, onFault) {
  let number = 100 * (1 + random.below(1000));
  chip.onWrite = (file, text) => onWrite(file, Number(text));
  for (const [name, file] of chip.files) {
    file.onAccess = () => {
      const fault = random.fault(['failed read', 'failed read', 'failed read', 'slow read']);
      if (fault) onFault?.();
      file.error = fault === 'failed read' ? random.pick(['EIO', 'EAGAIN', 'ENODATA', 'ENXIO']) : undefined;
      file.delayMs = fault === 'slow read' ? random.below(400) : 0;
      if (fault === 'slow read' && random.below(10) === 0 && random.count('hung read'))
        setTimeout(chip.hang(name), random.below(8000));
    };
  }
  function plug() {
    while (chip.tree.find(`class/hwmon/hwmon${number}`)) number++;
    chip.plug(number++);
  }
  return { plug, unplug: () => chip.unplug() };
}
