import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect, isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import type * as Tls from 'node:tls';
import type * as Mqtt from 'mqtt';
import { decodeTextFile } from '../../../config/decode.js';
import type { Config } from '../../../config/schema.js';
import { formatAddress, reachable } from '../../../config/values.js';
import { resourceLimits } from '../../../model/resource-limits.js';
import { codeOf, messageOf } from '../../../util/errors.js';
import { isRecord } from '../../../util/json.js';
import { require } from '../../../util/require.js';
import { limitPackets } from './packet-limit.js';

export type Client = Mqtt.MqttClient;
export type ClientOptions = Mqtt.IClientOptions;
export type Will = NonNullable<ClientOptions['will']>;

/** A broker or one node of a cluster, and how to make one attempt at connecting to it. */
export interface Dialer {
  /** The broker's URL without credentials. */
  readonly displayUrl: string;
  dial(options: ClientOptions): Client;
}

const defaultPorts: Record<string, number> = { 'mqtt:': 1883, 'mqtts:': 8883, 'ws:': 80, 'wss:': 443 };

/** Files are read at each attempt, so a renewed certificate or password needs no restart. */
function credentials({ mqtt, broker }: Config, url: URL): ClientOptions {
  const read = (file: string | undefined): Buffer | undefined => (file ? readFileSync(file) : undefined);
  const passwordFile = read(mqtt.password_file);
  const fromFile = mqtt.url && passwordFile && decodeTextFile(passwordFile).replace(/\n+$/, '');
  const fromUrl = (part = ''): string | undefined => decodeURIComponent(part) || undefined;
  const login = mqtt.url ? mqtt : broker;
  return {
    username: login.username ?? fromUrl(url.username),
    password: login.password ?? fromFile ?? fromUrl(url.password),
    ca: read(mqtt.ca_file),
    cert: read(mqtt.cert_file),
    key: read(mqtt.key_file),
  };
}

/** Each transport is loaded only when it is used, which spares a plain connection several megabytes. */
function openStream(url: URL, port: number, client: Client): Duplex {
  const { options } = client;
  const { protocol, hostname } = url;
  if (protocol.startsWith('ws')) {
    // This module is internal to mqtt, whose version is pinned for that reason.
    const ws = require('mqtt/lib/connect/ws') as { streamBuilder(client: Client, options: object): Duplex };
    const path = `${url.pathname}${url.search}`;
    return ws.streamBuilder(client, { ...options, protocol: protocol.slice(0, -1), hostname, port, path });
  }
  const host = hostname.replace(/^\[(.*)\]$/, '$1');
  const { ca, cert, key } = options;
  const tls = protocol === 'mqtts:' && (require('node:tls') as typeof Tls);
  const servername = isIP(host) ? undefined : host;
  const socket = tls ? tls.connect({ host, port, ca, cert, key, servername }) : connect({ host, port });
  // Otherwise a command's result waits some 40 ms for an acknowledgement.
  return socket.setNoDelay(true);
}

/** Limits packet size. This relies on mqtt calling `stream.pipe` to feed its parser, so its version is pinned. */
function withPacketLimit(stream: Duplex): Duplex {
  const limited = stream.pipe(limitPackets(resourceLimits.packetBytes));
  return Object.assign(stream, { pipe: limited.pipe.bind(limited) });
}

/** A number from 0 to 1 that is fixed for a host and a purpose. It spreads a fleet evenly, over time or nodes. */
export const hostFraction = ({ host }: Config, purpose: string): number =>
  createHash('sha256').update(`${host} ${purpose}`).digest().readUInt32BE() / 2 ** 32;

/** A dialer for each node in `mqtt.url`, in the order that this host tries them, or one for the embedded broker. */
export function brokerNodes(config: Config): Dialer[] {
  const urls = config.mqtt.url ?? [new URL(`mqtt://${formatAddress(reachable(config.broker.listen))}`)];
  const nodes = urls.map((url): Dialer => {
    const port = Number(url.port || defaultPorts[url.protocol]);
    const stream = (client: Client): Duplex => withPacketLimit(openStream(url, port, client));
    const dial = (options: ClientOptions): Client => {
      const { MqttClient } = require('mqtt') as typeof Mqtt;
      return new MqttClient(stream, { ...credentials(config, url), ...options });
    };
    return { displayUrl: `${url.protocol}//${url.hostname}:${port}`, dial };
  });
  return nodes.sort((a, b) => hostFraction(config, a.displayUrl) - hostFraction(config, b.displayUrl));
}

/** The options of all our clients: no reconnecting, no offline queue and no persistent session. */
export const singleAttemptOptions: ClientOptions = {
  reconnectPeriod: 0,
  connectTimeout: 10_000,
  keepalive: 15,
  clean: true,
  queueQoSZero: false,
  resubscribe: false,
  writeCache: false,
};

/** CONNACK's codes for "bad user name or password" and "not authorized", in MQTT 3.1.1 and in MQTT 5. */
const loginRefusalCodes = new Set<unknown>([4, 5, 0x86, 0x87]);

/** mqtt gives its own timeouts no code. Its version is pinned, so their texts cannot change unnoticed. */
export const isTimeout = (error: unknown): boolean =>
  codeOf(error) === 'ETIMEDOUT' || ['Keepalive timeout', 'connack timeout'].includes(messageOf(error));

/** Why a connection failed, and how to fix that. */
export function explainBrokerError(error: unknown): string {
  const [message, code = ''] = [messageOf(error), codeOf(error)];
  const { code: reasonCode, syscall, hostname } = isRecord(error) ? error : {};
  if (loginRefusalCodes.has(reasonCode))
    return 'the broker refused the login; check mqtt.username and mqtt.password, which needs quotes if it holds # or &';
  if (isTimeout(error))
    return 'the broker did not answer in time; check that it runs, and the name and port in mqtt.url';
  if (syscall === 'getaddrinfo' && /\.local\.?$/i.test(String(hostname)))
    return `${message}; a .local name needs mDNS (libnss-mdns), which a container lacks: use the IP address in mqtt.url`;
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/.test(code)) return `${message}; set mqtt.ca_file to the CA that signed it`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return `${message}; use a name from the certificate in mqtt.url`;
  if (code.endsWith('_ALERT_CERTIFICATE_REQUIRED'))
    return 'the broker wants a client certificate; set mqtt.cert_file and mqtt.key_file';
  if (code.startsWith('ERR_OSSL')) return `${message}; check that mqtt.cert_file and mqtt.key_file are a PEM pair`;
  return `${message}; check that the broker runs, and the scheme, name and port in mqtt.url`;
}

export function retainedWill(topic: string, payload = 'offline'): Will {
  return { topic, payload: Buffer.from(payload), qos: 1, retain: true };
}

export const randomSuffix = (): string => randomBytes(3).toString('hex');

/** Connects a short-lived client. Its id has a random suffix, so that it does not evict a running bridge. */
export function connectOnce(dialer: Dialer, clientId: string, options: ClientOptions = {}): Promise<Client> {
  return new Promise<Client>((resolve, reject) => {
    const client = dialer.dial({ ...singleAttemptOptions, ...options, clientId: `${clientId}-${randomSuffix()}` });
    const fail = (error?: Error): void => {
      client.end(true);
      reject(error ?? new Error('the broker closed the connection'));
    };
    client.on('error', fail).on('close', fail);
    client.once('connect', () => resolve(client.off('close', fail)));
  }).catch((error) => {
    throw new Error(`cannot connect to ${dialer.displayUrl}: ${explainBrokerError(error)}`, { cause: error });
  });
}

/** Sends DISCONNECT, which suppresses the will. The client's `end()` would hang on an unacknowledged message. */
export function disconnect(client: Client): Promise<void> {
  return new Promise((resolve) => {
    client.once('close', resolve);
    client.stream.end(Buffer.of(0xe0, 0));
  });
}

export const clientIdOf = ({ mqtt, host }: Config): string => mqtt.client_id ?? `hwmon2mqtt-${host}`;
