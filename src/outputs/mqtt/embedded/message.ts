import type { IPublishPacket, QoS } from 'mqtt-packet';
import { isRecord, parseJson } from '../../../util/json.js';
import { brokerLimits } from './limits.js';

type Properties = NonNullable<IPublishPacket['properties']>;

export interface BrokerMessage {
  topic: string;
  payload: Buffer | string;
  qos: QoS;
  retain: boolean;
  properties?: Properties;
  /** When it expires, in milliseconds since 1970. */
  messageExpiry?: number;
}

/** A message as text, in memory and in the state file. A buffer would keep alive all that was received with it. */
export interface StoredMessage {
  topic: string;
  /** In base64. */
  payload: string;
  qos: QoS;
  /** In JSON, with the correlation data in base64. */
  properties?: string;
  expires?: number;
}

const isText = (value: unknown): boolean => typeof value === 'string' && Buffer.byteLength(value) <= 0xffff;

const propertyChecks: Record<string, (value: unknown) => boolean> = {
  payloadFormatIndicator: (value) => typeof value === 'boolean',
  messageExpiryInterval: (value) => typeof value === 'number' && value >= 0,
  contentType: isText,
  responseTopic: (value) => typeof value === 'string' && isValidTopic(value),
  correlationData: (value) => Buffer.isBuffer(value),
  userProperties: (value) => isRecord(value) && Object.entries(value).flat(2).every(isText),
};

/** The well-formed properties that MQTT 5 passes on to subscribers. Any other would end a subscriber's connection. */
export function forwardedProperties(properties: object): Properties {
  return Object.fromEntries(Object.entries(properties).filter(([name, value]) => propertyChecks[name]?.(value)));
}

export function toStored({ topic, payload, qos, properties, messageExpiry }: BrokerMessage): StoredMessage {
  return {
    topic,
    payload: (typeof payload === 'string' ? Buffer.from(payload) : payload).toString('base64'),
    qos,
    properties:
      properties && JSON.stringify({ ...properties, correlationData: properties.correlationData?.toString('base64') }),
    expires: messageExpiry,
  };
}

/** The message with the lifetime that it has left, or undefined if it has expired. */
export function fromStored({ topic, payload, qos, expires, ...stored }: StoredMessage): BrokerMessage | undefined {
  const parsed = stored.properties && parseJson(stored.properties);
  const { correlationData, ...properties } = isRecord(parsed) ? parsed : {};
  if (typeof correlationData === 'string') properties.correlationData = Buffer.from(correlationData, 'base64');
  if (expires !== undefined) {
    if (expires <= Date.now()) return undefined;
    properties.messageExpiryInterval = Math.min(Math.ceil((expires - Date.now()) / 1000), 0xffffffff);
  }
  return { topic, payload: Buffer.from(payload, 'base64'), qos, retain: false, properties };
}

export const storedBytes = ({ topic, payload, properties = '' }: StoredMessage): number =>
  topic.length + Buffer.byteLength(payload, 'base64') + properties.length;

export const lowerQos = (one: QoS, other: QoS): QoS => (one < other ? one : other);

export const hasWildcard = (filter: string): boolean => /[+#]/.test(filter);

export const isValidFilter = (filter: string): boolean =>
  filter !== '' && !filter.includes('\0') && Buffer.byteLength(filter) <= brokerLimits.topicBytes;

export const isValidTopic = (topic: string): boolean => isValidFilter(topic) && !hasWildcard(topic);

export function matchesFilter(filter: string, topic: string): boolean {
  if (topic.startsWith('$') && !filter.startsWith('$')) return false;
  let at = 0;
  for (let next = 0; next < filter.length; next++) {
    const character = filter[next];
    if (character === '#') return true;
    if (character === '+') while (at < topic.length && topic[at] !== '/') at++;
    else if (character === topic[at]) at++;
    // `a/#` also matches `a`.
    else return at === topic.length && filter.slice(next) === '/#';
  }
  return at === topic.length;
}
