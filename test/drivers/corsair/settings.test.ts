import { describe, expect, test } from 'vitest';
import { corsairRig, report } from '../../support/usb-supplies.js';

describe('the rail mode', () => {
  const allow = ['rail_mode'];

  test('is not reached by a wildcard', async () => {
    const { rig, writes, start } = corsairRig();
    await start({ allow: ['*'] });
    expect((await rig.set('psu', 'rail_mode', 'single')).error).toMatch(/by its full name/);
    expect(writes()).toEqual([]);
  });

  test('is confirmed once it reads back, however the supply babbles until then, and its limits are read anew', async () => {
    const { rig, supply, wire, writes, start } = corsairRig();
    await start({ allow });
    const switched = performance.now() + 3000;
    let count = 0;
    wire.deliver = (reply) => {
      if (performance.now() >= switched) wire.send(reply);
      else if (count++ % 4) wire.send(report('03 d8 48'));
    };
    supply.rails[0].overAmperes = 83;
    expect(await rig.set('psu', 'rail_mode', 'single')).toEqual({ ok: true, setting: 'rail_mode', value: 'single' });
    expect(performance.now()).toBeGreaterThanOrEqual(switched);
    expect(writes()).toEqual(['02 d8 01']);
    await rig.advance(1500);
    expect(rig.history('psu/setting/rail_mode')).toEqual(['multi', 'single']);
    expect(rig.info('psu').channels['current/12v'].limits).toEqual({ crit: 83 });
  });

  test('is not confirmed by an echo, nor by one stale reply', async () => {
    const { rig, supply, wire, start } = corsairRig();
    await start({ allow });
    supply.ignoredWrites.add(0xd8);
    const stale = [report('03 d8 01')];
    wire.deliver = (reply) => wire.send((reply[0] === 3 && stale.pop()) || reply);
    expect((await rig.set('psu', 'rail_mode', 'single')).error).toMatch(/not confirm rail_mode single.*back as multi/);
    expect(rig.history('psu/setting/rail_mode')).not.toContain('single');
  });

  test('reaches a supply that has forgotten the handshake', async () => {
    const { rig, supply, start } = corsairRig();
    await start({ allow });
    supply.suspend();
    expect((await rig.set('psu', 'rail_mode', 'single')).ok).toBe(true);
    expect(supply.railMode).toBe(1);
  });
});

describe('the fan', () => {
  const allow = ['pwm1', 'pwm1_enable'];
  const fixed = { pwm1: 55, pwm1_enable: 'manual' };

  test('enters manual at 30 %, takes a duty, and is automatic again at exit', async () => {
    const { rig, writes, start } = corsairRig();
    await start({ allow });
    expect((await rig.set('psu', 'pwm1_enable', 'manual')).ok).toBe(true);
    expect(await rig.set('psu', 'pwm1', 55)).toEqual({ ok: true, setting: 'pwm1', value: 55 });
    await rig.advance(1000);
    expect(rig.values('psu')).toMatchObject({ 'setting/pwm1': '55', 'setting/pwm1_enable': 'manual' });
    await rig.stop();
    expect(writes()).toEqual(['02 f0 01', '02 3b 1e', '02 3b 37', '02 f0 00']);
  });

  test('takes no duty under 30 % whatever the config says, and none while automatic', async () => {
    const { rig, writes, start } = corsairRig();
    await start({ allow, min_duty: 0 });
    expect((await rig.set('psu', 'pwm1', 29)).error).toMatch(/from 30 to 100/);
    expect((await rig.set('psu', 'pwm1', 50)).error).toMatch(/pwm1_enable is auto/);
    expect(writes()).toEqual([]);
  });

  test('that was found at a fixed duty returns to it', async () => {
    const { rig, supply, start } = corsairRig();
    Object.assign(supply, { fanMode: 1, fanDuty: 80 });
    await start({ allow });
    await rig.set('psu', 'pwm1', 40);
    await rig.set('psu', 'pwm1_enable', 'auto');
    expect(supply).toMatchObject({ fanMode: 0, fanDuty: 40 });
    await rig.stop();
    expect(supply).toMatchObject({ fanMode: 1, fanDuty: 80 });
  });

  test('is not taken in a mode that could not be restored', async () => {
    const { rig, supply, writes, start } = corsairRig();
    supply.fanMode = 7;
    await start({ allow });
    expect((await rig.set('psu', 'pwm1_enable', 'manual')).error).toMatch(/fan mode 7.*could not be restored/);
    expect(writes()).toEqual([]);
  });

  test('goes back to automatic if its duty does not read back', async () => {
    const { rig, supply, start } = corsairRig();
    supply.ignoredWrites.add(0x3b);
    await start({ allow });
    expect((await rig.set('psu', 'pwm1_enable', 'manual')).error).toMatch(/not confirm pwm1 30: it reads back as 27/);
    expect(supply.fanMode).toBe(0);
  });

  test("goes to full speed at the supply's own temperature limit", async () => {
    const { rig, supply, start } = corsairRig();
    await start({ allow });
    await rig.setAll('psu', fixed);
    expect(supply).toMatchObject({ fanMode: 1, fanDuty: 55 });
    supply.vrmCelsius = 70;
    await rig.advance(1500);
    expect(supply).toMatchObject({ fanMode: 1, fanDuty: 100 });
    expect((await rig.set('psu', 'pwm1_enable', 'manual')).error).toMatch(/psu\/temperature\/vrm is critical/);
  });

  test('is restored at exit by a supply that takes a while to show it', async () => {
    const { rig, supply, wire, start } = corsairRig();
    await start({ allow });
    await rig.setAll('psu', fixed);
    const shownAt = performance.now() + 800;
    wire.deliver = (reply) =>
      wire.send(performance.now() < shownAt && reply[0] === 3 && reply[1] === 0xf0 ? report('03 f0 01') : reply);
    await rig.stop();
    expect([supply.fanMode, rig.disk.data('fans.json'), rig.logged(/cannot|not restored/)]).toEqual([0, {}, []]);
  });

  test('of a silent supply does not hold up the exit, and is restored at the next start', async () => {
    const { rig, supply, wire, start } = corsairRig();
    await start({ allow });
    await rig.setAll('psu', fixed);
    wire.receive = () => {};
    const stopped = performance.now();
    await rig.stop();
    expect(performance.now() - stopped).toBeLessThan(4000);
    expect(supply.fanMode).toBe(1);
    delete wire.receive;
    await start();
    expect(supply.fanMode).toBe(0);
  });
});
