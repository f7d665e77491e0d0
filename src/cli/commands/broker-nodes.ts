import type { Config } from '../../config/schema.js';
import { brokerNodes, clientIdOf, connectOnce, type Client, type Dialer } from '../../outputs/mqtt/wire/dial.js';
import { messageOf } from '../../util/errors.js';

/** Connects a short-lived client to the first node of the broker that lets it in. */
export async function connectToAnyNode(config: Config): Promise<{ client: Client; node: Dialer }> {
  const failures: string[] = [];
  for (const node of brokerNodes(config)) {
    try {
      return { node, client: await connectOnce(node, clientIdOf(config)) };
    } catch (error) {
      failures.push(messageOf(error));
    }
  }
  throw new Error(failures.join('\n'));
}

/** The URLs of the broker's nodes, without credentials. */
export const brokerDisplayUrl = (config: Config): string =>
  brokerNodes(config)
    .map(({ displayUrl }) => displayUrl)
    .sort()
    .join(', ');
