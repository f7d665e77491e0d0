import { describe, expect, test } from 'vitest';
import { linear } from '../../../src/simulators/pmbus/scales.js';
import { RaplZone } from '../../../src/simulators/power/rapl.js';
import { entities, startChip } from '../../drivers/hwmon/support.js';
import { Bench, converter } from '../../drivers/pmbus/bench.js';
import { Rig } from '../../support/rig.js';
import { corsairRig, nzxtRig } from '../../support/usb-supplies.js';

/** Whether each announcement so far that had this sensor would create it enabled. Home Assistant heeds the first. */
function announcedAs(rig, device, key) {
  const messages = rig.broker.messages.json(`homeassistant/device/hwmon2mqtt_test/${device}/config`);
  const found = messages.flatMap(({ components }) => components[`sensor_${key.replace('/', '_')}`] ?? []);
  return [...new Set(found.map((one) => (one.name ? one.enabled_by_default !== false : 'removed')))];
}

describe('an input of a USB supply', () => {
  async function withoutCaseTemperature(listing) {
    const plugged = corsairRig();
    plugged.supply.unsupported.add(0x8e);
    await plugged.start(listing);
    return plugged;
  }

  test('that never gives a value starts disabled, and is enabled once it does', async () => {
    const { rig, supply } = await withoutCaseTemperature();
    await rig.advance(10_000);
    expect(announcedAs(rig, 'psu', 'temperature/case')).toEqual([false]);
    expect(announcedAs(rig, 'psu', 'temperature/vrm')).toEqual([true]);
    supply.unsupported.clear();
    await rig.advance(5000);
    expect(announcedAs(rig, 'psu', 'temperature/case')).toEqual([false, true]);
  });

  test('that misses its first polls starts enabled', async () => {
    const { rig, supply } = await withoutCaseTemperature();
    await rig.advance(2000);
    supply.unsupported.clear();
    await rig.advance(10_000);
    expect(announcedAs(rig, 'psu', 'temperature/case')).toEqual([true]);
  });

  test('that is silent after a restart is not removed', async () => {
    const { rig, supply, start } = corsairRig();
    await start();
    supply.unsupported.add(0x8e);
    await rig.restart();
    await rig.advance(10_000);
    expect(announcedAs(rig, 'psu', 'temperature/case')).toEqual([true, false]);
  });

  test('that the config names starts enabled', async () => {
    const { rig } = await withoutCaseTemperature({ channels: { 'temperature/case': { name: 'Shell' } } });
    await rig.advance(10_000);
    expect(announcedAs(rig, 'psu', 'temperature/case')).toEqual([true]);
  });
});

test('a silent hwmon input is announced at once, disabled until it gives a value', async () => {
  const prepare = (chip) => chip.fail('temp1_input', 'ENODATA');
  const { rig, chip } = await startChip({ temp1_input: 40_000, temp2_input: 41_000 }, { prepare });
  expect(announcedAs(rig, 'chip', 'temperature/temp1')).toEqual([false]);
  chip.fail('temp1_input', undefined);
  await rig.advance(10_000);
  expect(announcedAs(rig, 'chip', 'temperature/temp1')).toEqual([false, true]);
});

test('derived watts start enabled, however long they take', async () => {
  const rig = new Rig();
  new RaplZone(rig.hardware.sysfs.tree, 'intel-rapl:0', { name: 'package-0', watts: 0 });
  await rig.start();
  expect([rig.value('rapl/power/cpu'), announcedAs(rig, 'rapl', 'power/cpu')]).toEqual(['None', [true]]);
});

describe('a fan at rest', () => {
  const withFan = (chip) => {
    chip.defineValue(0, 0x3a, 1, 0x90);
    chip.defineSensor('fan/fan1', { page: 0, code: 0x90, scale: linear, value: 0 });
  };

  test('on a PMBus chip starts disabled', async () => {
    const bench = await new Bench(converter([0], withFan)).run();
    expect([bench.get('fan/fan1'), announcedAs(bench, 'chip', 'fan/fan1')]).toEqual(['0', [false]]);
  });

  test('in a PMBus supply starts enabled', async () => {
    const build = converter([0], (chip) => {
      withFan(chip);
      chip.defineSensor('power/pin', { page: 0, code: 0x97, scale: linear, value: 20 });
    });
    const bench = await new Bench(build).run();
    expect([bench.get('fan/fan1'), announcedAs(bench, 'chip', 'fan/fan1')]).toEqual(['0', [true]]);
  });

  test.each([corsairRig, nzxtRig])('in a USB supply starts enabled (%#)', async (plug) => {
    const { rig, supply, start } = plug();
    supply.fanRpm = 0;
    await start();
    expect([rig.value('psu/fan/fan1'), announcedAs(rig, 'psu', 'fan/fan1')]).toEqual(['0', [true]]);
  });

  test("in a supply under the kernel's driver starts enabled", async () => {
    const { rig } = await startChip({ name: 'corsairpsu', fan1_input: 0, power1_input: 40e6 });
    expect(announcedAs(rig, 'chip', 'fan/fan1')).toEqual([true]);
  });
});

test('an unlabelled voltage is shown once the config names it', async () => {
  const channels = { 'voltage/in1': { name: '12 V rail', scale: 12 }, 'voltage/in2': { scale: 2 } };
  const { rig } = await startChip({ in1_input: 1000, in2_input: 1650 }, { listing: { channels } });
  const { 'voltage/in1': named, 'voltage/in2': other } = entities(rig, 'chip');
  expect([named.enabled_by_default, named.entity_category]).toEqual([undefined, undefined]);
  expect(other.enabled_by_default).toBe(false);
});
