import type { Will } from '../../wire/dial.js';
import type { ProbeClient } from './probe-client.js';

const noRetain =
  'the broker does not keep retained messages, which every reading is; allow them (Mosquitto: retain_available true)';
const noQos1 = 'the broker refuses QoS 1, which the will and alerts use; allow it (Mosquitto: remove max_qos 0)';

/** The messages for what a broker refuses, each with its fix. */
export const refusals = {
  noRetain,
  willIsNotSent:
    "the broker does not send a client's will, so after a crash the status would stay online; allow wills on it",

  /** A limit on messages makes a broker drop the message. A limit on packets makes it disconnect. */
  tooLarge(bytes: number, disconnects: boolean): string {
    const [effect, key] = disconnects ? ['disconnects at', 'max_packet_size'] : ['drops', 'message_size_limit'];
    const enough = 2 ** Math.ceil(Math.log2(bytes * 2));
    return `the broker ${effect} a message of ${bytes} bytes, which describing a device takes; raise its limit (Mosquitto: ${key} ${enough})`;
  },

  /** `filter` is what the ACL lacks. */
  forbidden(filter: string, mayWrite: boolean | undefined, effect: string): string {
    const [denied, access] =
      mayWrite === undefined ? ['read and write', 'readwrite'] : mayWrite ? ['read', 'read'] : ['write', 'readwrite'];
    return `the broker does not let this user ${denied} ${filter}, so ${effect}; allow that in its ACL (Mosquitto: topic ${access} ${filter})`;
  },
};

/** Finds why the broker refuses `will`, by connecting with simpler wills. */
export async function explainWillRefusal(client: ProbeClient, will: Will, filter: string): Promise<string> {
  const trials: [Will | undefined, refusal: string][] = [
    [{ ...will, qos: 0 }, noQos1],
    [{ ...will, retain: false }, noRetain],
    [{ ...will, qos: 0, retain: false }, `${noRetain}. Also, ${noQos1}`],
    [undefined, refusals.forbidden(filter, false, 'it refuses a connection with a will')],
  ];
  for (const [simpler, refusal] of trials) if (await client.tryConnect({ will: simpler })) return refusal;
  return 'the broker took one connection and refused the next; raise its limit (Mosquitto: max_connections)';
}
