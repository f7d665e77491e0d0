export function topicMatches(filter, topic) {
  const [wanted, levels] = [filter.split('/'), topic.split('/')];
  for (const [at, level] of wanted.entries()) {
    if (level === '#') return true;
    if (at >= levels.length || (level !== '+' && level !== levels[at])) return false;
  }
  return wanted.length === levels.length;
}

/** The messages that a subscriber to everything saw. */
export class Messages {
  all = [];
  latest = new Map();
  listeners = new Set();

  add(message) {
    this.all.push(message);
    this.latest.set(message.topic, message.payload);
    for (const listener of this.listeners) listener(message);
  }

  payloads(filter) {
    return this.all.filter(({ topic }) => topicMatches(filter, topic)).map(({ payload }) => payload);
  }

  json(filter) {
    return this.payloads(filter).map((payload) => JSON.parse(payload));
  }

  /** The next message on `filter` whose payload is `expected`, or passes it if that is a function. */
  next(filter, expected = () => true) {
    const fits = typeof expected === 'function' ? expected : (payload) => payload === expected;
    return new Promise((resolve) => {
      const listener = ({ topic, payload }) => {
        if (!topicMatches(filter, topic) || !fits(payload)) return;
        this.listeners.delete(listener);
        resolve(payload);
      };
      this.listeners.add(listener);
    });
  }

  /** Like `next`, but the topic's latest payload will do. */
  async until(topic, expected = () => true) {
    const payload = this.latest.get(topic);
    const fits = payload !== undefined && (typeof expected === 'function' ? expected(payload) : payload === expected);
    return fits ? payload : this.next(topic, expected);
  }
}
