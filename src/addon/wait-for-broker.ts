import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '../config/values.js';
import { createAccessCheck } from '../outputs/http/access-check.js';
import { listen } from '../outputs/listen.js';
import { messageOf } from '../util/errors.js';
import { FaultLog, type Log } from '../util/log.js';
import type { BrokerLogin } from './supervisor.js';

const maxPauseMs = 10_000;

/**
 * Calls `ask` until it returns a broker. Meanwhile a web page says what is missing, and its open port keeps the
 * Supervisor's watchdog from restarting the add-on.
 */
export async function waitForBroker(
  ask: () => Promise<BrokerLogin>,
  page: { address: Address; onlyFrom: string },
  log: Log,
): Promise<BrokerLogin> {
  let statusText = 'asking the Supervisor for a broker';
  const refusalOf = createAccessCheck([], [page.onlyFrom]);
  const server = createServer((request, response) => {
    const refusal = refusalOf(request);
    response.writeHead(refusal ? 403 : 503, { 'content-type': 'text/plain; charset=utf-8', refresh: '5' });
    response.end(`${refusal ?? statusText}\n`);
  });
  await listen(server, { address: page.address, orAnyPort: false, advice: 'restart the add-on' });

  const fault = new FaultLog(log);
  for (let pauseMs = 500; ; pauseMs = Math.min(2 * pauseMs, maxPauseMs)) {
    try {
      const login = await ask();
      await new Promise((resolve) => server.close(resolve).closeAllConnections());
      return login;
    } catch (error) {
      statusText = `waiting for a broker: ${messageOf(error)}. For a broker elsewhere, set the option "Broker" (mqtt_url)`;
      fault.report(statusText);
    }
    await sleep(pauseMs);
  }
}
