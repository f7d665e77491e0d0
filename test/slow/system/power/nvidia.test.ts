import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { startMosquitto, watch } from '../../../support/brokers.js';
import { launch, scratchFolder } from '../../../support/program.js';
import { id, machine, stub } from './card.js';

const base = `hwmon2mqtt/test/${id}`;

async function bridgeOn({ start }, listing = {}) {
  const { url } = await startMosquitto();
  const mqtt = await watch(url);
  const bridge = start([], { mqtt: { url }, interval: '200ms', devices: { [id]: { driver: 'nvidia', ...listing } } });
  await mqtt.until(`${base}/power/board`, '39.32');
  return { mqtt, bridge };
}

const isRunning = (pid) => existsSync(`/proc/${pid}/exe`);

test("NVIDIA's own Python binding reads the same from the library", async () => {
  const card = machine();
  const script = `
from pynvml import *
import json
nvmlInit()
card = nvmlDeviceGetHandleByPciBusId("0000:01:00.0")
least, most = nvmlDeviceGetPowerManagementLimitConstraints(card)
threshold = lambda which: nvmlDeviceGetTemperatureThreshold(card, which)
print(json.dumps({
  "name": nvmlDeviceGetName(card),
  "values": {
    "power/board": nvmlDeviceGetPowerUsage(card) / 1000,
    "power/limit": nvmlDeviceGetEnforcedPowerLimit(card) / 1000,
    "temperature/gpu": nvmlDeviceGetTemperatureV(card, NVML_TEMPERATURE_GPU),
    **{f"duty/fan{fan + 1}": nvmlDeviceGetFanSpeed_v2(card, fan) for fan in range(nvmlDeviceGetNumFans(card))},
  },
  "channels": {
    "power/board": {"limits": {"cap_min": least / 1000, "cap_max": most / 1000}},
    "temperature/gpu": {"limits": {
      "max": threshold(NVML_TEMPERATURE_THRESHOLD_GPU_MAX),
      "crit": threshold(NVML_TEMPERATURE_THRESHOLD_SLOWDOWN),
      "emergency": threshold(NVML_TEMPERATURE_THRESHOLD_SHUTDOWN),
    }},
  },
}))`;
  const python = await launch('/usr/bin/python3', ['-c', script], { env: { ...card.env, PYTHONPATH: stub } }).exited;
  expect(python.stderr).toBe('');
  const { values, ...info } = JSON.parse(python.stdout);
  const { stdout } = await card.start(['read', '--json']).exited;
  expect(JSON.parse(stdout)).toEqual({ [id]: expect.objectContaining({ ...values, 'flag/asleep': 'OFF' }) });
  const { mqtt } = await bridgeOn(card);
  expect(JSON.parse(await mqtt.until(`${base}/info`))).toMatchObject(info);
});

test('a sleeping card gets no call, and one that may sleep is let go of after each look', async () => {
  const asleep = machine({ control: 'auto', runtime_status: 'suspended' });
  const { stdout } = await asleep.start(['read', '--json']).exited;
  expect(JSON.parse(stdout)[id]).toMatchObject({ 'flag/asleep': 'ON', 'power/board': null });
  expect(asleep.calls()).toEqual([]);

  const awake = machine({ control: 'auto', runtime_status: 'active' });
  await bridgeOn(awake);
  expect(
    awake
      .calls()
      .map(([, call]) => call)
      .slice(0, 2),
  ).toEqual(['init', 'shutdown']);
});

test.each([
  ['crash', /holds NVIDIA's library ended \(SIGKILL\)/],
  ['hang', /did not answer within 2 s/],
])('a %s in the library takes only the card offline, and it comes back', async (fault, cause) => {
  const card = machine();
  const { mqtt, bridge } = await bridgeOn(card, { timeout: '2s' });
  const [[first]] = card.calls();
  expect(readFileSync(`/proc/${first}/maps`, 'utf8')).toContain('libnvidia-ml');
  expect(readFileSync(`/proc/${bridge.child.pid}/maps`, 'utf8')).not.toContain('libnvidia-ml');

  card.set({ [fault]: 1 });
  await bridge.prints(cause);
  await mqtt.until(`${base}/status`, 'offline');
  card.unset(fault);
  await mqtt.until(`${base}/status`, 'online');
  expect(isRunning(first)).toBe(false);

  const [last] = card.calls().at(-1);
  await bridge.kill('SIGKILL');
  await vi.waitFor(() => expect(isRunning(last)).toBe(false), 30_000);
});

test('with a library that cannot be loaded, the card is left alone and check names the fix', async () => {
  const card = machine();
  const broken = scratchFolder();
  writeFileSync(join(broken, 'libnvidia-ml.so.1'), 'no library');
  card.env.LD_LIBRARY_PATH = broken;
  const { status, stdout } = await card.start(['check']).exited;
  expect(stdout).toMatch(/^note +nvidia_pci-\S+ is not read: NVIDIA's library libnvidia-ml.so.1 is missing; install/m);
  expect(status).toBe(0);
});
