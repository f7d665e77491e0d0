import { find, fromTemplate, reconcile, setText } from './dom.js';

/** @typedef {import('../outputs/http/status.js').StatusPageData['devices'][number]['curves'][number]} Curve */

/** Draws one sensor pattern's line on its own scale. The line that sets the duty also shows the current reading.
 * @param {Curve} curve @param {HTMLElement} item @param {Curve['lines'][number]} line */
function showLine({ lead, duty }, item, { pattern, points }) {
  const reading = lead?.pattern === pattern ? lead.reading : undefined;
  const [first, last] = [points[0]?.[0] ?? 0, points.at(-1)?.[0] ?? 0];
  const margin = (last - first) / 6 || 1;
  const [low, high] = [Math.min(first, reading ?? first) - margin, Math.max(last, reading ?? last) + margin];
  /** @param {number} value */
  const x = (value) => ((100 * (value - low)) / (high - low)).toFixed(1);

  const steps = points.map(([at, percent]) => `L${x(at)} ${100 - percent}`);
  find('.line', item).setAttribute('d', `M0 ${100 - (points[0]?.[1] ?? 0)}${steps.join('')}H100`);
  find('.now', item).setAttribute('d', reading !== undefined && duty !== null ? `M${x(reading)} ${100 - duty}h0` : '');
  for (const [selector, value] of Object.entries({ '.first': first, '.last': last })) {
    setText(find(selector, item), String(value));
    find(selector, item).style.left = `${x(value)}%`;
  }
  setText(find('.pattern', item), pattern);
  item.classList.toggle('leads', reading !== undefined);
}

/** @param {HTMLElement} item @param {Curve} curve */
export function showCurve(item, curve) {
  const { label, lines, lead, duty, note } = curve;
  setText(find('.label', item), label);
  setText(find('b', item), duty === null ? 'None' : `${duty} %`);
  const leader = lead && `${lead.name} leads at ${Number(lead.reading.toFixed(1))} ${lead.unit}`;
  setText(find('.leader', item), [note, leader].filter(Boolean).join(' · '));
  reconcile(find('.lines', item), lines, ({ pattern }) => pattern, fromTemplate('#line'), showLine.bind(null, curve));
}
