import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { cleanUpAfterAll, launch, testCache } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';

const hostile = '<img src=x onerror="document.title=1">\\ "quoted"\nsecond line ' + 'W'.repeat(80);
const cleanUp = cleanUpAfterAll();
let browser, bridge, address;

beforeAll(async () => {
  const devices = { psu: { driver: 'zdpms', name: hostile, channels: { 'voltage/5v': { name: hostile } } } };
  const alerts = { hot: { match: 'psu/temperature/*', above: 70 } };
  bridge = stagedBridge({ http: { listen: 0 }, interval: '300ms', devices, alerts }, { cleanUp });
  [, address] = await bridge.prints(/status page is at (http:[^"]+)/);
  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({ executablePath, args: ['--disable-background-networking', '--disable-quic'] });
  cleanUp(() => browser.close());
});

/** Opens the page. The test fails if it logs an error or asks any other server for anything. */
async function open(options = {}) {
  const page = await browser.newPage(options);
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('request', (request) => request.url().startsWith(address) || complaints.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(complaints).toEqual([]);
  });
  await page.goto(address);
  const card = page.locator('.device[data-key=psu]');
  const row = (key) => card.locator(`[data-key="${key}"]`);
  await row('voltage/5v').waitFor();
  return { page, card, row };
}

test('a reading updates live, with a sparkline, and its alert comes to the top', async () => {
  const { page, card, row } = await open();
  await bridge.holdTemperature(77);
  await row('temperature/internal').getByText('77.0').waitFor();
  expect(await row('temperature/internal').locator('path').getAttribute('d')).toMatch(/^M[\d. ]+(L[\d. ]+)+$/);
  expect(await card.locator('.channel').first().getAttribute('data-key')).toBe('temperature/internal');
  expect(await row('alert/hot').innerText()).toMatch(/Hot alert\s+ON/);
  expect(await card.locator('.pill').innerText()).toBe('problem');
  expect(await page.locator('.device').first().getAttribute('data-key')).toBe('psu');
  expect(await page.locator('#broker').innerText()).toMatch(/^connected to mqtt:/);
  await bridge.holdTemperature(40);
});

test("a phone's first screen says whether all is well, and only what is wrong has the colour of a problem", async () => {
  const { page, row } = await open({ viewport: { width: 360, height: 640 } });
  const colourOf = (locator) => locator.evaluate((element) => getComputedStyle(element).color);
  const headline = page.locator('#headline');
  await headline.getByText('All is well').waitFor();
  expect(await page.locator('#power').innerText()).toMatch(/Power\s+[\d.]+ W\s+At the wall/);
  const { y, height } = await page.locator('#summary').boundingBox();
  expect(y + height).toBeLessThan(640);

  await bridge.holdTemperature(77);
  await page.locator('#problems').getByText('is 77 °C, above 70 °C').waitFor();
  expect(await headline.innerText()).toBe('1 problem');
  expect(await page.locator('#summary img').count()).toBe(0);
  expect(await colourOf(row('temperature/internal').locator('b'))).toBe(await colourOf(headline));
  expect(await colourOf(row('voltage/5v').locator('b'))).not.toBe(await colourOf(headline));
  await bridge.holdTemperature(40);
});

test('a curve is drawn with its present point, and the channel that leads', async () => {
  const { page } = await open();
  const curve = page.locator('.device[data-key=board] .curve');
  await curve.getByText(/temperature\/(package_id_0|systin) leads at [\d.]+ °C/).waitFor();
  expect(await curve.locator('.leads .line').getAttribute('d')).toMatch(/^M0 [\d.]+(L[\d. ]+){2,3}H100$/);
  const [text, point] = await curve.evaluate((item) => [
    item.innerText,
    item.querySelector('.leads .now').getAttribute('d'),
  ]);
  expect(Number(/(\d+) %/.exec(text)[1])).toBe(100 - Number(/ (\d+)h0$/.exec(point)[1]));
});

test('an unplugged supply shows the cause and no stale number', async () => {
  const { page, card, row } = await open();
  await bridge.unplug();
  await card.locator('.pill', { hasText: 'offline' }).waitFor();
  expect(await card.locator('.notes').innerText()).toMatch(/unplugged|not found/);
  expect(await page.locator('.device').first().getAttribute('data-key')).toBe('psu');
  await card.locator('summary').click();
  expect(await row('voltage/5v').locator('b').innerText()).toBe('None');
  await bridge.replug();
  await row('voltage/5v').getByText('5.01').waitFor();
});

test('a hostile label stays text, and nothing scrolls sideways on a phone', async () => {
  const { page, card, row } = await open({ viewport: { width: 340, height: 700 } });
  expect(await row('voltage/5v').locator('.label').textContent()).toBe(hostile);
  expect(await card.locator('h2').textContent()).toContain(hostile);
  expect([await page.locator('main img').count(), await page.title()]).toEqual([0, 'test · hwmon2mqtt']);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(340);
});

test('a topic is found and copied by keyboard, and the focus survives an update', async () => {
  const { page } = await open({ permissions: ['clipboard-read'] });
  await page.keyboard.press('Tab');
  await page.keyboard.type('psu/temperature');
  await page.keyboard.press('Tab');
  await bridge.holdTemperature(33);
  await page.locator('main').getByText('33.0').waitFor();
  await page.keyboard.press('Enter');
  expect(await page.evaluate('navigator.clipboard.readText()')).toBe('hwmon2mqtt/test/psu/temperature/internal');
});

test('it follows the light or dark preference', async () => {
  const brightness = async (colorScheme) => {
    const { page } = await open({ colorScheme });
    return Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor'))[0]);
  };
  expect(await brightness('light')).toBeGreaterThan(200);
  expect(await brightness('dark')).toBeLessThan(50);
});

test('promtool accepts the metrics of every device, hostile names and all', async () => {
  const scrape = async () => (await fetch(`${address}metrics`)).text();
  await expect.poll(scrape, { timeout: 20_000 }).toContain('hwmon2mqtt_machine_power_watts{');
  const metrics = await scrape();
  const promtool = launch(join(testCache, 'prometheus/usr/bin/promtool'), ['check', 'metrics']);
  promtool.child.stdin.end(metrics);
  expect(await promtool.exited).toMatchObject({ status: 0, stdout: '', stderr: '' });
  expect(metrics).toContain('hwmon2mqtt_fan_rpm{');
  expect((await fetch(`${address}healthz`)).status).toBe(200);
});

test('when the bridge dies the page says so, and shows no old number', async () => {
  const { page } = await open();
  await bridge.kill('SIGKILL');
  await page.getByText('The bridge does not answer').waitFor();
  expect([await page.locator('.channel').count(), await page.locator('#figures').isVisible()]).toEqual([0, false]);
});
