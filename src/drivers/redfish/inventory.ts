import type { Description } from '../../model/description.js';
import type { Resource } from '../../transport/redfish/link.js';
import { ResourceError } from './errors.js';
import { linkOf, listOf, objectOf, textOf } from './fields.js';
import { expandQueryOf, type ResourceReader } from './reader.js';

export interface Chassis {
  resource: Resource;
  /** What its sensors' names begin with. Empty for the server's main chassis. */
  prefix: string;
  /** Whether the watts that it gives can be the whole server's. */
  mayGiveTotal: boolean;
}

/** What a BMC has, as far as that seldom changes. */
export interface Inventory {
  identity: Pick<Description, 'name' | 'manufacturer' | 'model' | 'serial'>;
  /** Those that have readings, with the main one first. */
  chassis: Chassis[];
  /** The resource whose `PowerState` is the host's. */
  stateLink: string;
  expandQuery: string | undefined;
}

const readingLinks = ['Power', 'Thermal', 'Sensors', 'PowerSubsystem', 'ThermalSubsystem', 'EnvironmentMetrics'];
/** Old firmware gives no type. */
const serverTypes = ['Blade', 'Sled', 'RackMount', 'StandAlone', 'Other', ''];
const ranks = { host: 0, server: 1, board: 2, part: 3 };

const systemLinkOf = ({ Links }: Resource): Resource | undefined => listOf(objectOf(Links).ComputerSystems)[0];

/** How well a chassis stands for the whole server. The enclosure that blades share comes after the blade. */
function rankOf(chassis: Resource): number {
  const type = textOf(chassis.ChassisType);
  if (serverTypes.includes(type)) return systemLinkOf(chassis) ? ranks.host : ranks.server;
  // Intel keeps the server's readings in its mainboard, which is a card. In the new schema, a card may be a GPU.
  return ['Card', 'Enclosure'].includes(type) && systemLinkOf(chassis) && linkOf(chassis.Power)
    ? ranks.board
    : ranks.part;
}

function identityOf(system: Resource, chassis: Resource): Inventory['identity'] {
  const [manufacturer, model, serial] = ['Manufacturer', 'Model', 'SerialNumber'].map(
    (key) => textOf(system[key]) || textOf(chassis[key]) || undefined,
  );
  return { name: model ?? 'Server', manufacturer, model, serial };
}

/** A busy BMC, or a reply that was cut short, unlike a resource that is missing or forbidden. */
const mayPass = (error: Error): boolean =>
  error instanceof ResourceError && (error.status >= 500 || error.status < 300);

/** Visits every chassis once. */
export async function readInventory(reader: ResourceReader): Promise<Inventory> {
  const root = await reader.root();
  const listLink = linkOf(root.Chassis) ?? '';
  const all = await reader.resolve(await reader.entries(await reader.get(listLink)));
  const useful = all
    .filter((each) => readingLinks.some((key) => linkOf(each[key])))
    .sort((a, b) => rankOf(a) - rankOf(b));
  const [main = {}] = useful;
  const isServer = useful.length > 0 && rankOf(main) <= ranks.server;
  // If the main chassis is the one that has failed, another would take its names and give its own watts as the total.
  const failure = reader.failures.find(mayPass);
  if (failure && !isServer) throw failure;

  const systemLink = systemLinkOf(main) ?? listOf((await reader.follow(root.Systems)).Members)[0];
  const system = await reader.follow(systemLink);
  const stateHolder = isServer && main.PowerState ? main : 'PowerState' in system ? systemLink : undefined;
  return {
    identity: identityOf(system, main),
    chassis: useful.map((resource, at) => ({
      resource,
      prefix: at === 0 ? '' : textOf(resource.Id) || `Chassis ${all.indexOf(resource) + 1}`,
      mayGiveTotal: rankOf(resource) === rankOf(main) && rankOf(main) !== ranks.part,
    })),
    stateLink: linkOf(stateHolder) ?? listLink,
    expandQuery: expandQueryOf(root),
  };
}
