import { probeBroker } from '../../outputs/mqtt/health/probe/broker-probe.js';
import {
  eraseDevice,
  eraseAll,
  readRetainedTopics,
  readRetainedTopicsByName,
} from '../../outputs/mqtt/publish/retained-topics.js';
import type { Dialer } from '../../outputs/mqtt/wire/dial.js';
import { Link } from '../../outputs/mqtt/wire/link.js';
import { bridgeId, Topics } from '../../outputs/topics.js';
import { sleep } from '../../util/time.js';
import type { AppContext } from '../app-context.js';
import { print } from '../print.js';
import { connectToAnyNode } from './broker-nodes.js';

/** Whether the broker withholds retained messages from wildcard subscriptions, which makes it look empty. */
async function hidesRetained({ config }: AppContext, node: Dialer): Promise<boolean> {
  const proof = await probeBroker(config, node, []);
  if (proof.refusal && !proof.hidesRetained) throw new Error(`cannot tell what the broker holds: ${proof.refusal}`);
  return proof.hidesRetained ?? false;
}

/** Removes the retained topics and Home Assistant entities of some or all devices from the broker. */
export async function forget(app: AppContext, ids: readonly string[] | 'all'): Promise<number> {
  const { config, log } = app;
  const topics = new Topics(config);
  if (!config.mqtt.url)
    log.info("no mqtt.url is set, so the embedded broker is asked; for another, pass the bridge's --config");
  const { client, node } = await connectToAnyNode(config);
  const link = new Link(client);
  try {
    client.on('message', (topic, payload) => {
      if (topic !== topics.status || payload.toString() !== 'online') return;
      log.warn(`the bridge ${config.host} is running, and will publish again the devices that it knows; restart it`);
    });
    await link.subscribe([topics.status]);
    const listed = await readRetainedTopics(link, topics);
    const byName = listed.size === 0 && (await hidesRetained(app, node));
    const names = ids === 'all' ? [bridgeId, ...config.devices.keys()] : ids;
    const read = () => (byName ? readRetainedTopicsByName(link, topics, names) : readRetainedTopics(link, topics));

    const retained = byName ? await read() : listed;
    const chosen = [...retained].filter(([id]) => ids === 'all' || ids.includes(id));
    if (ids === 'all') await eraseAll(link, topics, retained);
    else for (const [id, topicsOfDevice] of chosen) eraseDevice(link, topics, id, topicsOfDevice);

    // A broker silently drops what its ACL forbids, so the topics are read again to confirm that they are gone.
    // A cluster takes a moment to agree on that.
    let remaining = await read();
    for (let rereads = 0; rereads < 10 && link.open && chosen.some(([id]) => remaining.has(id)); rereads++)
      remaining = await sleep(300).then(read);
    if (!link.open) throw new Error('the connection to the broker was lost; try again');
    const problems: string[] = [];
    for (const [id] of chosen) {
      if (!remaining.has(id)) print(`removed ${id}`);
      else
        problems.push(`${id} is still on the broker; stop the bridge, and check that this user may write its topics`);
    }
    for (const id of ids === 'all' ? [] : ids.filter((id) => !retained.has(id))) {
      const others = byName ? '' : `; it has ${[...remaining.keys()].join(', ') || 'none'}`;
      problems.push(`host ${config.host} has no device "${id}" on the broker${others}`);
    }
    if (ids === 'all' && byName) {
      problems.push(
        'this broker does not replay retained messages to a wildcard (RabbitMQ is known for it), so devices that the ' +
          'config does not list may remain; name them to "hwmon2mqtt forget". "hwmon2mqtt read" shows their ids',
      );
    } else if (ids === 'all' && retained.size === 0) print(`the broker holds nothing for host ${config.host}`);
    for (const problem of problems) log.error(problem);
    return problems.length > 0 ? 1 : 0;
  } finally {
    await client.endAsync(!link.open);
  }
}
