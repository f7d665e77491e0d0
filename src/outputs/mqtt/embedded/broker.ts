import { createHash, timingSafeEqual } from 'node:crypto';
import { createServer, type Socket } from 'node:net';
import type { Config } from '../../../config/schema.js';
import type { Address } from '../../../config/values.js';
import { listen } from '../../listen.js';

export interface EmbeddedBroker {
  address: Address;
  close(): Promise<void>;
}

function sameSecret(given: Buffer | string | undefined, expected: string): boolean {
  const digest = (text: Buffer | string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given ?? ''), digest(expected));
}

export async function startEmbeddedBroker(config: Config['broker'], orAnyPort: boolean): Promise<EmbeddedBroker> {
  const { username, password = '' } = config;
  const { createLosslessBroker } = await import('./aedes-fixes.js');
  const broker = await createLosslessBroker({
    // A subscriber that stops reading would otherwise block all other clients for a minute.
    drainTimeout: 5000,
    authenticate: (_client, name, secret, done) =>
      done(null, !username || (name === username && sameSecret(secret, password))),
  });
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    broker.handle(socket);
  });
  const close = async (): Promise<void> => {
    await new Promise<void>((resolve) => broker.close(resolve));
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  try {
    const advice = 'if that is your broker, set mqtt.url to it; otherwise change broker.listen';
    return { address: await listen(server, { address: config.listen, orAnyPort, advice }), close };
  } catch (error) {
    await close();
    throw error;
  }
}
