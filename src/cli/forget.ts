import { brokerDialer, clientIdOf, connectOnce } from '../outputs/mqtt/dial.js';
import { forget as forgetOnBroker, readLeftovers } from '../outputs/mqtt/leftovers.js';
import { Link } from '../outputs/mqtt/link.js';
import { Topics } from '../outputs/topics.js';
import { print } from './print.js';
import type { World } from './world.js';

export async function forget({ config, log }: World, ids: readonly string[] | 'all'): Promise<number> {
  const topics = new Topics(config);
  if (!config.mqtt.url)
    log.info("no mqtt.url is set, so the embedded broker is asked; for another, pass the bridge's --config");
  const client = await connectOnce(brokerDialer(config), clientIdOf(config));
  const link = new Link(client, () => {});
  try {
    client.on('message', (topic, payload) => {
      if (topic !== topics.status || payload.toString() !== 'online') return;
      log.warn(`the bridge ${config.host} is running, and will publish again the devices that it knows; restart it`);
    });
    await link.subscribe([topics.status]);
    const found = await forgetOnBroker(link, topics, ids);

    // A broker drops what its ACL forbids without a word, so the only proof is to look again.
    const remaining = await readLeftovers(link, topics);
    if (!link.open) throw new Error('the broker closed the connection; try again');
    const kept = found.filter((id) => remaining.has(id));
    const unknown = ids === 'all' ? [] : ids.filter((id) => !found.includes(id));
    for (const id of found) if (!kept.includes(id)) print(`removed ${id}`);
    if (ids === 'all' && found.length === 0) print(`the broker holds nothing for host ${config.host}`);
    for (const id of kept)
      log.error(`${id} is still on the broker; stop the bridge, and check that this user may write its topics`);
    for (const id of unknown) {
      log.error(
        `host ${config.host} has no device "${id}" on the broker; it has ${[...remaining.keys()].join(', ') || 'none'}`,
      );
    }
    return kept.length + unknown.length > 0 ? 1 : 0;
  } finally {
    await client.endAsync(!link.open);
  }
}
