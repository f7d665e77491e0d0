import { renameSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { freePort, launch, scratchFolder, testCache } from '../../../support/program.js';

const nut = join(testCache, 'power/nut');

export const onMains = {
  'device.mfr': 'Example',
  'device.model': 'Tower \\"650\\" \\#2',
  'ups.load': '5',
  'ups.realpower.nominal': '390',
  'ups.status': 'OL CHRG',
  'battery.charge': '97',
  'battery.runtime': '2950',
  'battery.voltage': '13.5',
  'input.voltage': '229.0',
  'input.frequency': '49.9',
};

/** NUT's own server on a free loopback port, with `dummy-ups` as its driver. */
export async function startNut() {
  const [folder, port] = [scratchFolder(), await freePort()];
  function report(variables) {
    const lines = Object.entries(variables).map(([name, value]) => `${name}: "${value}"\n`);
    writeFileSync(join(folder, 'next'), lines.join(''));
    renameSync(join(folder, 'next'), join(folder, 'rack.seq'));
  }
  report(onMains);
  writeFileSync(join(folder, 'ups.conf'), 'pollinterval = 1\n[rack]\ndriver = dummy-ups\nport = rack.seq\n');
  writeFileSync(join(folder, 'upsd.conf'), `LISTEN 127.0.0.1 ${port}\nMAXAGE 3\n`);
  writeFileSync(join(folder, 'upsd.users'), '');
  const env = { NUT_CONFPATH: folder, NUT_STATEPATH: folder, NUT_ALTPIDPATH: folder };
  const start = (program, ...args) => launch(join(nut, program), [...args, '-u', userInfo().username], { env });
  const driver = start('lib/nut/dummy-ups', '-a', 'rack', '-DD');
  await driver.prints(/dstate_init: sock .* open/);
  const startServer = async () => {
    const server = start('lib/nut/upsd', '-DD');
    await server.prints(/Connected to UPS \[rack\]/);
    return server;
  };
  async function upsc() {
    const { stdout, stderr } = await launch(join(nut, 'bin/upsc'), [`rack@127.0.0.1:${port}`]).exited;
    return { ...Object.fromEntries(Array.from(stdout.matchAll(/^(\S+): (.*)$/gm), ([, ...pair]) => pair)), stderr };
  }
  return { port, report, driver, server: await startServer(), startServer, upsc };
}
