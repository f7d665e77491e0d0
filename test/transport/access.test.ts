import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { listGrants } from '../../src/cli/commands/setup/grants.js';
import { whyServiceLacksAccess } from '../../src/transport/access.js';
import { scratchFolder } from '../support/program.js';

test.each(['rapl', 'ipmi', 'nvidia', 'rpi'])('an installed service lacks %s until setup has granted it', (driver) => {
  const root = scratchFolder();
  function create(path) {
    mkdirSync(dirname(root + path), { recursive: true });
    writeFileSync(root + path, '');
  }
  expect(whyServiceLacksAccess(driver, root)).toBeUndefined();
  create('/lib/systemd/system/hwmon2mqtt.service');
  expect(whyServiceLacksAccess(driver, root)).toContain(`sudo hwmon2mqtt setup --grant ${driver}`);
  expect(whyServiceLacksAccess('hwmon', root)).toBeUndefined();
  Object.keys(listGrants(root).find(({ name }) => name === driver).files).forEach(create);
  expect(whyServiceLacksAccess(driver, root)).toBeUndefined();
});

test.each([
  [['kvm'], false, /./],
  [['vcio'], true, /burn fuses/],
  [['vcio', 'vcio_gencmd'], true, /^(?!.*fuses).*power chip/],
])("with the nodes %j, setup offers a Pi's grant: %s", (nodes, present, risk) => {
  const sysfs = scratchFolder();
  for (const node of nodes) mkdirSync(`${sysfs}/class/misc/${node}`, { recursive: true });
  const grant = listGrants(sysfs).find(({ name }) => name === 'rpi');
  expect(grant).toMatchObject({ present, hint: expect.stringMatching(risk) });
});
