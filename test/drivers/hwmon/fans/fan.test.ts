// The same promises on every family's driver, checked against what the simulated fan really does.
import { describe, expect, test } from 'vitest';
import { kill, runRestore, startFan } from '../../../core/fans/support.js';
import { models } from './models/index.js';
import { rpmDuty } from './models/model.js';

const settingsOf = (rig) => Object.entries(rig.info('board').settings).filter(([, { allowed }]) => allowed);

/** Takes the fan to as low a speed as it offers. */
async function slowDown({ rig, drive }) {
  const settings = Object.fromEntries(settingsOf(rig));
  if (settings.pwm1) return drive(settings.pwm1.min);
  const target = settings.fan1_target ? 'fan1_target' : 'fan1_min';
  return (await rig.setAll('board', { ...(settings.pwm1_enable && { pwm1_enable: 'rpm' }), [target]: 600 })).at(-1);
}

function expectRestored({ fan }) {
  const { model, registers } = fan;
  if (model.stays) return expect(fan.duty()).toBe(100);
  const unseen = Object.fromEntries((model.unseen ?? []).map((key) => [key, expect.anything()]));
  expect(registers).toEqual({ ...model.found, ...unseen });
}

describe.each(Object.keys(models))('%s', (name) => {
  const { rounding = 1, top = 100, refusesAuto } = models[name];

  test('each control that is offered works, and is in force', async () => {
    const bench = await startFan(name);
    const { rig, fan, drive } = bench;
    const { pwm1_enable: mode, pwm1: duty, fan1_target: target } = Object.fromEntries(settingsOf(rig));
    const modeFor = (wanted) => mode && { pwm1_enable: mode.choices.includes(wanted) ? wanted : 'manual' };
    for (const percent of duty ? [duty.min, 64, duty.max, 55] : []) {
      const result = await drive(percent);
      expect(result).toMatchObject({ ok: true });
      expect(Math.abs(fan.duty() - percent)).toBeLessThanOrEqual(rounding);
      await rig.advance(11_000);
      expect(Math.abs(rig.value('board/setting/pwm1') - fan.duty())).toBeLessThanOrEqual(1);
    }
    if (target) {
      expect((await rig.setAll('board', { ...modeFor('rpm'), fan1_target: 2100 })).at(-1)).toMatchObject({ ok: true });
      await rig.advance(11_000);
      expect(fan.duty()).toBe(rpmDuty(2100));
    }
    for (const choice of mode?.choices ?? []) {
      const result = await rig.set('board', 'pwm1_enable', choice);
      if (refusesAuto && choice === 'auto') expect(result.error).toMatch(refusesAuto);
      else expect(result).toMatchObject({ ok: true, value: choice });
      await rig.advance(11_000);
      if (result.ok) expect(rig.value('board/setting/pwm1_enable')).toBe(choice);
      expect(fan.duty()).toBeGreaterThanOrEqual(choice === 'full' ? top : 19);
      if (result.ok && choice === 'auto') expect(fan.follows()).toBe(true);
    }
    expect(await slowDown(bench)).toMatchObject({ ok: true });
    await rig.advance(11_000);
    expect(rig.logged(/behind the bridge/)).toEqual([]);
    await rig.stop();
    expectRestored(bench);
    expect(rig.disk.data('fans.json')).toEqual({});
  });

  test('heat makes it safe, and so it stays through the exit', async () => {
    const bench = await startFan(name);
    await slowDown(bench);
    await bench.warm(96);
    expect(bench.fan.isSafe()).toBe(true);
    await bench.rig.stop();
    expect(bench.fan.isSafe()).toBe(true);
  });

  test('after kill -9, restore gives it back with no config', async () => {
    const bench = await startFan(name);
    await slowDown(bench);
    await bench.rig.advance(12_000);
    await kill(bench.rig);
    expect(bench.fan.isAsFound()).toBe(false);
    const { status, printed } = await runRestore(bench.rig, { discover: [] });
    expect([status, printed]).toEqual([0, expect.stringMatching(/^(restored hwmon\/\w+\/fan\d\n)+$/)]);
    expectRestored(bench);
  });
});
