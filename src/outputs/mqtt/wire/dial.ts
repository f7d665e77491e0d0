import { randomBytes } from 'node:crypto';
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
import { require } from '../../../util/require.js';
import { limitPackets } from './packet-limit.js';

export type Client = Mqtt.MqttClient;
export type ClientOptions = Mqtt.IClientOptions;

/** A broker, and how to make one attempt at connecting to it. */
export interface Dialer {
  /** Its URL without anything secret. */
  readonly shown: string;
  dial(options: ClientOptions): Client;
}

const defaultPorts: Record<string, number> = { 'mqtt:': 1883, 'mqtts:': 8883, 'ws:': 80, 'wss:': 443 };

/** Files are read at each attempt, so a renewed certificate or password needs no restart. */
function credentials({ mqtt, broker }: Config): ClientOptions {
  const read = (file: string | undefined): Buffer | undefined => (file ? readFileSync(file) : undefined);
  const passwordFile = read(mqtt.password_file);
  const login = mqtt.url ? mqtt : broker;
  const fromUrl = (part = ''): string | undefined => decodeURIComponent(part) || undefined;
  return {
    username: login.username ?? fromUrl(mqtt.url?.username),
    password:
      login.password ??
      (mqtt.url && passwordFile ? decodeTextFile(passwordFile).replace(/\n+$/, '') : fromUrl(mqtt.url?.password)),
    ca: read(mqtt.ca_file),
    cert: read(mqtt.cert_file),
    key: read(mqtt.key_file),
  };
}

/** Each transport is loaded only when it is used, which spares a plain connection several megabytes. */
function openStream(url: URL, port: number, client: Client): Duplex {
  const { options } = client;
  if (url.protocol.startsWith('ws')) {
    const { streamBuilder } = require('mqtt/lib/connect/ws') as {
      streamBuilder: (client: Client, options: object) => Duplex;
    };
    const path = `${url.pathname}${url.search}`;
    return streamBuilder(client, {
      ...options,
      protocol: url.protocol.slice(0, -1),
      hostname: url.hostname,
      port,
      path,
    });
  }
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1');
  const { ca, cert, key } = options;
  const socket =
    url.protocol === 'mqtts:'
      ? (require('node:tls') as typeof Tls).connect({
          host,
          port,
          ca,
          cert,
          key,
          servername: isIP(host) ? undefined : host,
        })
      : connect({ host, port });
  // Otherwise a command's result waits some 40 ms for an acknowledgement.
  return socket.setNoDelay(true);
}

/** The client pipes its stream into its parser, and the limit goes in between. */
function withPacketLimit(stream: Duplex): Duplex {
  const limited = stream.pipe(limitPackets(resourceLimits.packetBytes));
  return Object.assign(stream, { pipe: limited.pipe.bind(limited) });
}

/** Dials `mqtt.url`, or else the embedded broker. */
export function brokerDialer(config: Config): Dialer {
  const url = config.mqtt.url ?? new URL(`mqtt://${formatAddress(reachable(config.broker.listen))}`);
  const port = Number(url.port || defaultPorts[url.protocol]);
  return {
    shown: `${url.protocol}//${url.hostname}:${port}`,
    dial(options) {
      const { MqttClient } = require('mqtt') as typeof Mqtt;
      return new MqttClient((client) => withPacketLimit(openStream(url, port, client)), {
        ...credentials(config),
        ...options,
      });
    },
  };
}

/** What every client of ours uses: one attempt, nothing queued, nothing kept by the broker. */
export const oneAttempt: ClientOptions = {
  reconnectPeriod: 0,
  connectTimeout: 10_000,
  keepalive: 15,
  clean: true,
  queueQoSZero: false,
  resubscribe: false,
  writeCache: false,
};

/** Why a connection failed, with the mend where one is known. */
export function explainBrokerError(error: unknown): string {
  const [message, code = ''] = [messageOf(error), codeOf(error)];
  if (/bad user ?name or password|not authorized/i.test(message)) {
    return 'the broker refused the login; check mqtt.username and mqtt.password, which needs quotes if it holds # or &';
  }
  if (/^getaddrinfo \w+ \S+\.local\.?$/i.test(message))
    return `${message}; a .local name needs mDNS (libnss-mdns), which a container lacks: use the IP address in mqtt.url`;
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/.test(code)) return `${message}; set mqtt.ca_file to the CA that signed it`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return `${message}; use a name from the certificate in mqtt.url`;
  if (/certificate.required/i.test(code + message))
    return 'the broker wants a client certificate; set mqtt.cert_file and mqtt.key_file';
  if (/^ERR_OSSL/.test(code)) return `${message}; check that mqtt.cert_file and mqtt.key_file are a PEM pair`;
  return `${message}; check that the broker runs, and the scheme, name and port in mqtt.url`;
}

export const nonce = (): string => randomBytes(3).toString('hex');

/** A short-lived client, with an id that evicts no running bridge. */
export function connectOnce(dialer: Dialer, clientId: string, options: ClientOptions = {}): Promise<Client> {
  return new Promise<Client>((resolve, reject) => {
    const client = dialer.dial({ ...oneAttempt, ...options, clientId: `${clientId}-${nonce()}` });
    const fail = (error?: Error): void => {
      client.end(true);
      reject(error ?? new Error('the broker closed the connection'));
    };
    client.on('error', fail).on('close', fail);
    client.once('connect', () => resolve(client.off('close', fail)));
  }).catch((error) => {
    throw new Error(`cannot connect to ${dialer.shown}: ${explainBrokerError(error)}`, { cause: error });
  });
}

/** Says goodbye, which suppresses the will. The client's own end() would wait for ever on an unacknowledged message. */
export function disconnect(client: Client): Promise<void> {
  return new Promise((resolve) => {
    client.once('close', resolve);
    client.stream.end(Buffer.of(0xe0, 0));
  });
}

export const clientIdOf = ({ mqtt, host }: Config): string => mqtt.client_id ?? `hwmon2mqtt-${host}`;
