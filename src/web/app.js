import { showCurve } from './curve.js';
import { find, fromTemplate, reconcile, setText } from './dom.js';
import { showSummary, showSummaryUnreachable } from './summary.js';

/** @typedef {import('../outputs/http/status.js').StatusPageData} Status */
/** @typedef {Status['devices'][number]} Device */
/** @typedef {Device['channels'][number]} Channel */

const refreshMs = 1000;

const filter = /** @type {HTMLInputElement} */ (find('#filter'));
/** @type {Status | undefined} */
let status;

/** @param {(number | null)[]} history */
function sparkline(history) {
  const known = history.filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  // The scale spans at least 2 % of the value, so that noise in the last digit looks flat.
  const span = Math.max(high - low, Math.abs(high) * 0.02, 1e-6);
  const steps = history.map((value, at) => {
    if (value === null) return '';
    const [x, y] = [(100 * at) / Math.max(1, history.length - 1), 12 - (20 * (value - (low + high) / 2)) / span];
    return `${typeof history[at - 1] === 'number' ? 'L' : 'M'}${x.toFixed(1)} ${y.toFixed(1)}`;
  });
  return steps.join('');
}

/** @param {HTMLElement} row @param {Channel} channel */
function showChannel(row, { key, label, topic, value, unit, precision, limits, ignored, level, history }) {
  row.dataset.level = level ?? '';
  row.classList.toggle('unknown', value === null || ignored === true);
  setText(find('.label', row), label);
  const rounded = typeof value === 'number' && precision !== undefined ? value.toFixed(precision) : value;
  setText(find('b', row), `${rounded ?? 'None'}`);
  setText(find('.unit', row), value === null || !unit ? '' : ` ${unit}`);
  const bounds = Object.entries(limits ?? {}).map(([name, bound]) => `${name.replace('_', '\u00a0')}\u00a0${bound}`);
  setText(find('.limits', row), ignored ? 'not counted' : bounds.join(' · '));
  find('path', row).setAttribute('d', sparkline(history));
  const button = find('.topic', row);
  setText(button, key);
  button.dataset.topic = topic;
  button.title = `Copy ${topic}`;
  button.setAttribute('aria-label', button.title);
}

/** @param {Device} device */
function filteredChannels({ id, name, channels }) {
  const query = filter.value.trim().toLowerCase();
  return channels.filter(({ key, label }) => `${name} ${id}/${key} ${label}`.toLowerCase().includes(query));
}

/** @param {Channel} channel */
const rankOf = ({ level }) => (level ? { near: 1, problem: 2 }[level] : 0);
const stateOfRank = ['online', 'near', 'problem'];
/** @param {Device} device */
const highestRank = ({ channels }) => Math.max(0, ...channels.map(rankOf));

/** Ranks devices: a problem comes first, then being offline, then a reading near its limit, then a warning.
 * @param {Device} device */
const urgency = (device) => 4 * highestRank(device) + (device.online ? Math.min(device.warnings.length, 1) : 6);

/** @param {HTMLElement} card @param {Device} device */
function showDevice(card, device) {
  const { id, name, model, driver, online, cause, warnings } = device;
  setText(find('h2', card), name);
  setText(find('.about', card), [id, model ?? driver].join(' · '));
  const state = online ? stateOfRank[highestRank(device)] : 'offline';
  setText(find('.pill', card), state === 'near' ? 'worth a look' : `${state}`);
  card.dataset.state = find('.pill', card).dataset.state = state;
  const notes = [...(cause ? [cause] : []), ...warnings];
  reconcile(find('.notes', card), notes, String, () => document.createElement('li'), setText);
  const curves = online && filter.value === '' ? device.curves : [];
  reconcile(find('.curves', card), curves, ({ fan }) => fan, fromTemplate('#curve'), showCurve);

  const shown = filteredChannels(device);
  /** @param {Channel} channel */
  const isPrimary = (channel) => channel.level !== undefined || filter.value !== '' || (channel.primary && online);
  const primary = shown.filter(isPrimary).sort((a, b) => rankOf(b) - rankOf(a));
  const rest = shown.filter((channel) => !isPrimary(channel));
  const details = /** @type {HTMLDetailsElement} */ (find('details', card));
  details.hidden = rest.length === 0;
  setText(find('summary', card), `${rest.length} more ${rest.length === 1 ? 'channel' : 'channels'}`);
  reconcile(find('.primary', card), primary, ({ key }) => key, fromTemplate('#channel'), showChannel);
  reconcile(find('.more', card), details.open ? rest : [], ({ key }) => key, fromTemplate('#channel'), showChannel);
}

function render() {
  if (!status) return;
  const { host, version, broker, devices } = status;
  document.title = `${host} · hwmon2mqtt`;
  setText(find('#host'), host);
  setText(find('#version'), `hwmon2mqtt ${version}`);
  const online = devices.filter((device) => device.online).length;
  const count = devices.length > 0 ? `${online} of ${devices.length} devices online` : 'No device found yet';
  setText(find('#online'), count);
  setText(find('#broker'), `${broker.connected ? 'connected to' : 'no connection to'} ${broker.url}`);
  find('#broker').dataset.state = broker.connected ? 'online' : 'offline';
  showSummary(status);
  const matching = devices.filter((device) => filter.value === '' || filteredChannels(device).length > 0);
  matching.sort((a, b) => urgency(b) - urgency(a));
  reconcile(find('#devices'), matching, ({ id }) => id, fromTemplate('#device'), showDevice);
}

/** Removes the readings, so that old ones are not mistaken for live ones. */
function showUnreachable() {
  status = undefined;
  find('#devices').replaceChildren();
  setText(find('#online'), '');
  setText(find('#broker'), 'bridge unreachable');
  find('#broker').dataset.state = 'offline';
  showSummaryUnreachable();
}

async function refresh() {
  try {
    if (document.hidden) return;
    const response = await fetch('api/status', { signal: AbortSignal.timeout(10_000) });
    status = await response.json();
    render();
  } catch {
    showUnreachable();
  } finally {
    setTimeout(refresh, refreshMs);
  }
}

/** The clipboard API needs HTTPS or localhost, and this page is usually served with neither.
 * @param {string} text */
function copy(text) {
  /** @param {ClipboardEvent} event */
  const provide = (event) => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', provide);
  const copied = document.execCommand('copy');
  document.removeEventListener('copy', provide);
  return copied;
}

let toastTimer = 0;
document.addEventListener('click', ({ target }) => {
  const topic = target instanceof HTMLElement ? target.dataset.topic : undefined;
  if (!topic) return;
  setText(find('#toast'), copy(topic) ? `Copied ${topic}` : topic);
  clearTimeout(toastTimer);
  toastTimer = window.setTimeout(() => setText(find('#toast'), ''), 4000);
});
document.addEventListener('toggle', render, true);
filter.addEventListener('input', render);
void refresh();
