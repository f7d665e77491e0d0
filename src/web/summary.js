import { find, reconcile, setText } from './dom.js';

/** @typedef {import('../outputs/http/status.js').StatusPageData} Status */

/** What each `power_counts` covers. */
const powerWords = {
  wall: 'At the wall',
  supply: 'Out of the supply',
  board: 'The board',
  parts: 'CPU and graphics only',
  config: 'The channels in the config',
};

/** Shows one figure. A figure that the machine lacks is hidden.
 * @param {string} id @param {number | null | undefined} value @param {number} decimals
 * @param {{ note?: string, level?: string, exists?: boolean }} [more] */
function showFigure(id, value, decimals, { note = '', level = '', exists = typeof value === 'number' } = {}) {
  const figure = find(id);
  figure.hidden = !exists;
  figure.dataset.level = level;
  setText(find('b', figure), value?.toFixed(decimals) ?? 'None');
  find('.unit', figure).hidden = typeof value !== 'number';
  setText(find('.note', figure), note);
}

/** @param {string} headline @param {string} level @param {{ id: string, text: string }[]} lines */
function showVerdict(headline, level, lines) {
  find('#summary').dataset.level = level;
  setText(find('#headline'), headline);
  const create = () => document.createElement('li');
  reconcile(
    find('#problems'),
    lines,
    ({ id }) => id,
    create,
    (item, { id, text }) => {
      item.dataset.level = id === 'near' ? 'near' : 'problem';
      setText(item, text);
    },
  );
}

/** @param {Status} status */
export function showSummary({ summary, broker, devices }) {
  const problems = [...(summary?.problems ?? [])];
  if (broker.problem) problems.push({ id: 'broker', text: `MQTT: ${broker.problem}` });
  const near = summary?.near ? [{ id: 'near', text: `Near or past a limit: ${summary.near}` }] : [];
  if (problems.length > 0)
    showVerdict(problems.length === 1 ? '1 problem' : `${problems.length} problems`, 'problem', [...problems, ...near]);
  else if (near.length > 0) showVerdict('No problem, but worth a look', 'near', near);
  else if (!summary) showVerdict('Starting', '', []);
  else if (!devices.some(({ online }) => online)) showVerdict('No device is being read', '', []);
  else showVerdict('All is well', 'good', []);

  find('#figures').hidden = !summary;
  if (!summary) return;
  const { cpu_temperature, hottest, power, power_counts, energy, powerSources } = summary;
  showFigure('#cpu', cpu_temperature, 1, { level: summary.cpuLevel });
  showFigure('#hottest', hottest?.value, 1, { note: hottest?.name, level: summary.hottestLevel });
  showFigure('#power', power, 1, { note: power_counts ? powerWords[power_counts] : '', exists: power_counts !== null });
  showFigure('#energy', energy, 3, { note: 'Counted so far' });
  find('#power').title = powerSources.join(' + ');
}

export function showSummaryUnreachable() {
  const text = 'This page keeps trying.';
  showVerdict('The bridge does not answer', 'problem', [{ id: 'bridge', text }]);
  find('#figures').hidden = true;
}
