import type { ClientRequest, IncomingMessage } from 'node:http';
import { Agent, request as httpsRequest, type RequestOptions } from 'node:https';
import type { Duplex } from 'node:stream';
import { asError, codeOf, messageOf } from '../../util/errors.js';
import { ConnectError, type HttpReply, type HttpRequest, type RedfishServer } from './backend.js';
import { connectTrusted } from './tls.js';

const maxBodyMiB = 4;
/** The requests of one poll share a connection. A BMC has few, so none is kept between polls. */
const idleMs = 2000;

/** Node does not pass a request's own `signal` on to its agent. */
type AgentRequestOptions = RequestOptions & { connectSignal?: AbortSignal };

class TrustingAgent extends Agent {
  constructor(private readonly server: RedfishServer) {
    super({ keepAlive: true, timeout: idleMs });
  }

  override createConnection(
    { connectSignal = new AbortController().signal }: AgentRequestOptions,
    done?: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    connectTrusted(this.server, connectSignal).then(
      (socket) => done?.(null, socket),
      (error) => done?.(error instanceof ConnectError ? error : new ConnectError(messageOf(error)), undefined as never),
    );
  }
}

const agents = new WeakMap<RedfishServer, Agent>();

async function readReply(response: IncomingMessage): Promise<HttpReply> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    length += chunk.length;
    if (length > maxBodyMiB * 2 ** 20) throw new Error(`a reply is larger than the limit of ${maxBodyMiB} MiB`);
    chunks.push(chunk);
  }
  const { statusCode: status = 0, headers } = response;
  const token = response.headersDistinct['x-auth-token']?.[0];
  return { status, location: headers.location, token, body: Buffer.concat(chunks).toString() };
}

export async function sendHttps(server: RedfishServer, request: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
  const agent = agents.get(server) ?? new TrustingAgent(server);
  agents.set(server, agent);
  const { body, ...rest } = request;
  const options: AgentRequestOptions = { ...rest, agent, signal, connectSignal: signal };
  const sent: ClientRequest = httpsRequest(server.origin, options);
  try {
    return await readReply(
      await new Promise((resolve, reject) => sent.on('response', resolve).on('error', reject).end(body)),
    );
  } catch (error) {
    if (error instanceof ConnectError) throw error;
    // The server may close an idle connection just as it is used again. A login is never sent twice.
    const wasStale = sent.reusedSocket && codeOf(error) === 'ECONNRESET' && request.method !== 'POST';
    if (wasStale) return sendHttps(server, request, signal);
    throw new Error(`a request to ${server.origin} failed: ${codeOf(error) ?? asError(error).message}`, {
      cause: error,
    });
  }
}
