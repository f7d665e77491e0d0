import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { startMosquitto } from '../../support/brokers.js';
import { scratchFolder } from '../../support/program.js';
import { ingress, startAddon, startSupervisor } from '../../support/supervisor.js';
import { addFileChip } from '../../support/sysfs-files.js';

const prefix = '/api/hassio_ingress/Zm9v';

/** Home Assistant's part: a panel with a frame, and a proxy that takes the prefix off and passes the browser's Host on. */
async function startIngress(port) {
  const server = createServer(({ url, headers }, response) => {
    if (!url.startsWith(`${prefix}/`)) {
      response.writeHead(url === '/' ? 200 : 404, { 'content-type': 'text/html' });
      return response.end(`<link rel="icon" href="data:,"><iframe width="900" height="600" src="${prefix}/"></iframe>`);
    }
    const target = { host: '127.0.0.1', port, localAddress: ingress, path: url.slice(prefix.length), agent: false };
    request({ ...target, headers: { ...headers, 'x-ingress-path': prefix } }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    )
      .on('error', () => response.writeHead(502).end())
      .end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

test("the add-on's page works in a frame behind the ingress prefix", async () => {
  const folder = scratchFolder();
  const chip = addFileChip(folder, 0, { temp1_input: 41000 });
  const supervisor = await startSupervisor({ host: '127.0.0.1', port: (await startMosquitto()).port });
  const addon = await startAddon(supervisor, { folder, options: { interval: '300ms' } });
  await addon.prints(/status page is at/);

  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const args = ['--disable-background-networking', '--no-proxy-server', '--host-resolver-rules=MAP * 127.0.0.1'];
  const browser = await chromium.launch({ executablePath, args });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('response', (response) => response.ok() || complaints.push(response.url()));
  await page.goto(`http://home.test:${await startIngress(addon.port)}/`);

  const frame = page.frameLocator('iframe');
  const row = frame.locator('[data-key="temperature/temp1"]');
  await row.getByText('41.0').waitFor();
  writeFileSync(join(chip, 'temp1_input'), '43000\n', { flag: 'r+' });
  await row.getByText('43.0').waitFor();
  await frame.getByRole('link', { name: 'Metrics' }).click();
  await frame.getByText('hwmon2mqtt_broker_connected 1').waitFor();
  expect(complaints).toEqual([]);
});
