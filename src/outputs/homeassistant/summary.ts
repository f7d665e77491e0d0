import type { Topics } from '../topics.js';
import { channelEntity, type Entity, type NamedEntity } from './entities.js';

/** Home Assistant refuses a longer state. */
const maxStateLength = 255;

/** Each entity by its name in its unique id, with the Jinja expressions for its state and its further attributes. */
const summaryTable: Record<string, { entity: Entity; state: string; attributes?: string }> = {
  problem: {
    entity: channelEntity({ kind: 'alarm', name: 'problem', label: 'Problem' }),
    state: "'ON' if value_json.problems else 'OFF'",
    attributes: "'problems': value_json.problems",
  },
  problem_cause: {
    entity: { platform: 'sensor', name: 'Problem cause', entity_category: 'diagnostic', icon: 'mdi:text-box-outline' },
    state: `(value_json.problems | join('; ', 'text'))[:${maxStateLength}] or 'OK'`,
  },
  cpu_temperature: {
    entity: channelEntity({ kind: 'temperature', name: 'cpu', label: 'CPU temperature' }),
    state: 'value_json.cpu_temperature',
  },
  hottest: {
    entity: channelEntity({ kind: 'temperature', name: 'hottest', label: 'Highest temperature' }),
    state: 'value_json.hottest.value if value_json.hottest else None',
    attributes: "'sensor': value_json.hottest.name if value_json.hottest else None",
  },
  power: {
    entity: channelEntity({ kind: 'power', name: 'machine', label: 'Power' }),
    state: 'value_json.power',
    attributes: "'counts': value_json.power_counts",
  },
  energy: {
    entity: channelEntity({ kind: 'energy', name: 'machine', label: 'Energy' }),
    state: 'value_json.energy',
    attributes: "'counts': value_json.power_counts",
  },
};

export const summaryEntityNames = new Set(Object.values(summaryTable).map(({ entity }) => entity.name));

/** The attribute `summary` lets a template find these entities, whatever the user has renamed them to. */
export function summaryEntities(topics: Topics): NamedEntity[] {
  const topic = `${topics.base}/summary`;
  // The message is empty when the topic is erased.
  const ifPresent = (expression: string, otherwise: string): string =>
    `{{ (${expression}) if value_json is defined else ${otherwise} }}`;
  return Object.entries(summaryTable).map(([name, { entity, state, attributes }]) => [
    'summary',
    name,
    {
      ...entity,
      state_topic: topic,
      value_template: ifPresent(state, 'None'),
      json_attributes_topic: topic,
      json_attributes_template: ifPresent(`{'summary': '${name}', ${attributes ?? ''}} | to_json`, "'{}'"),
      availability: [{ topic: topics.status }],
    },
  ]);
}
