import type { Config } from '../../../config/schema.js';
import { ProbeClient } from '../../../outputs/mqtt/health/probe/probe-client.js';
import { awaitMessages, readRetainedPayloads } from '../../../outputs/mqtt/wire/await-messages.js';
import { clientIdOf, randomSuffix, retainedWill, type Dialer } from '../../../outputs/mqtt/wire/dial.js';
import { bridgeId, Topics } from '../../../outputs/topics.js';
import { messageOf } from '../../../util/errors.js';
import type { Finding } from './finding.js';

/** Tests that the nodes are one cluster: what is retained on the first must be found on each of the others. */
export async function checkCluster(config: Config, [first, ...others]: readonly Dialer[]): Promise<Finding[]> {
  if (!first || others.length === 0) return [];
  const topic = new Topics(config).of(bridgeId, `text/check-${randomSuffix()}`);
  const writerClient = new ProbeClient(first, clientIdOf(config));

  async function findOn(node: Dialer, from: Dialer): Promise<Finding> {
    const client = new ProbeClient(node, clientIdOf(config));
    const reader = await client.connect();
    const found = await readRetainedPayloads(reader, [topic]);
    const answered = reader.open;
    await client.closeAll();
    if (found.size > 0) return ['ok', `broker: ${node.displayUrl} has what is retained on ${from.displayUrl}`];
    if (!answered) throw new Error(`${node.displayUrl} stopped answering during the trial; try again`);
    const fix = 'list only nodes of one cluster that shares retained messages';
    return ['FAIL', `broker: ${node.displayUrl} lacks what is retained on ${from.displayUrl}; ${fix}`];
  }

  try {
    const writer = await writerClient.connect({ will: retainedWill(topic, '') });
    await writer.subscribe([topic]);
    await awaitMessages(writer, [topic], () => writer.publish(topic, 'None'));
    const failed = (error: unknown): Finding => ['FAIL', `broker: ${messageOf(error)}`];
    const findings = await Promise.all(others.map((node) => findOn(node, first).catch(failed)));
    writer.publish(topic, '');
    return findings;
  } catch (error) {
    return [['FAIL', `broker: ${messageOf(error)}`]];
  } finally {
    await writerClient.closeAll();
  }
}
