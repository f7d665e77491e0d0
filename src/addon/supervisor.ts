import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { formatAddress } from '../config/values.js';
import { messageOf } from '../util/errors.js';
import { parseJson } from '../util/json.js';

export interface BrokerLogin {
  url: string;
  username?: string;
  password?: string;
}

interface MqttService extends Omit<BrokerLogin, 'url'> {
  host?: string;
  port?: number;
  ssl?: boolean;
}

/** Asks the Supervisor for the broker that another add-on provides. Throws, with advice, if there is none. */
export async function askForBroker(supervisor: string, token: string): Promise<BrokerLogin> {
  // fetch is avoided because its code would stay in the bridge's memory.
  const reply = await new Promise<IncomingMessage>((resolve, reject) => {
    const options = { headers: { authorization: `Bearer ${token}` }, signal: AbortSignal.timeout(10_000) };
    get(`${supervisor}/services/mqtt`, options, resolve).on('error', reject);
  }).catch((error) => {
    throw new Error(`the Supervisor does not answer (${messageOf(error)})`, { cause: error });
  });
  const body = await text(reply);
  if (reply.statusCode === 400) throw new Error('no add-on provides one; install and start the Mosquitto add-on');
  if (reply.statusCode !== 200) throw new Error(`the Supervisor answered with status ${reply.statusCode}`);

  // A parse error is not passed on, because its message would quote the password.
  const service = (parseJson(body) as { data?: MqttService } | undefined)?.data;
  const { host, port = 1883, ssl, username, password } = service ?? {};
  if (!host) throw new Error("the Supervisor's answer names none");
  return { url: `${ssl ? 'mqtts' : 'mqtt'}://${formatAddress({ host, port })}`, username, password };
}
