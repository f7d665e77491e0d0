import { ForbiddenLink, type Resource } from '../../transport/redfish/link.js';
import type { RedfishClient, SessionRequestOptions } from './client.js';
import { ResourceError } from './errors.js';
import { linkOf, listOf, objectOf } from './fields.js';

const maxPages = 64;
const maxMembers = 1024;
const maxPollMinutes = 5;
const expandRetryMs = 3_600_000;

/** The query that puts a collection's members into its own reply, if the service root offers one. */
export function expandQueryOf(root: Resource): string | undefined {
  const { NoLinks, ExpandAll, Levels } = objectOf(objectOf(root.ProtocolFeaturesSupported).ExpandQuery);
  const scope = NoLinks === true ? '.' : ExpandAll === true ? '*' : undefined;
  return scope && `$expand=${scope}${Levels === true ? '($levels=1)' : ''}`;
}

const isBareLink = (member: Resource): boolean => Object.keys(member).every((key) => key.startsWith('@odata.'));

/** Follows links for one poll, one request at a time. */
export class ResourceReader {
  /** Why some resources could not be read. */
  readonly failures: (ResourceError | ForbiddenLink)[] = [];
  readonly #deadline = performance.now() + 60_000 * maxPollMinutes;

  constructor(
    private readonly client: RedfishClient,
    private readonly request: SessionRequestOptions,
  ) {}

  root(): Promise<Resource> {
    return this.client.root(this.request);
  }

  async get(link: string): Promise<Resource> {
    if (performance.now() > this.#deadline)
      throw new Error(`the BMC takes more than ${maxPollMinutes} minutes to give its readings; restarting it may help`);
    return this.client.get(link, this.request);
  }

  /** The resource that a field links to. It is empty if there is no link, or if the BMC fails to give just this one. */
  async follow(field: unknown): Promise<Resource> {
    const link = linkOf(field);
    try {
      return link ? await this.get(link) : {};
    } catch (error) {
      if (!(error instanceof ResourceError || error instanceof ForbiddenLink)) throw error;
      this.failures.push(error);
      return {};
    }
  }

  /** A linked collection, with its members in it if `expandQuery` works. */
  async collection(field: unknown, expandQuery: string | undefined): Promise<Resource> {
    const link = linkOf(field);
    if (!link || !expandQuery || performance.now() < this.client.expandsFrom) return this.follow(field);
    try {
      return await this.get(`${link}?${expandQuery}`);
    } catch {
      // An expansion can be refused, too large or too slow. If the fault is another, the plain request shows it.
      this.request.stopping.throwIfAborted();
      const plain = await this.follow(field);
      if (plain.Members) this.client.expandsFrom = performance.now() + expandRetryMs;
      return plain;
    }
  }

  /** The members on all pages of a collection, as they are listed: whole, or as links. */
  async entries(collection: Resource): Promise<Resource[]> {
    let entries: Resource[] = [];
    for (let page = collection, count = 1; ; count++) {
      entries = entries.concat(listOf(page.Members));
      const next = page['Members@odata.nextLink'];
      if (entries.length > maxMembers || count > maxPages)
        throw new Error(`the BMC has a list beyond the limit of ${maxMembers} members on ${maxPages} pages`);
      if (typeof next !== 'string' || !next) break;
      page = await this.follow({ '@odata.id': next });
    }
    const links = entries.map(linkOf);
    return entries.filter((_, at) => links[at] === undefined || links.indexOf(links[at]) === at);
  }

  /** The whole members, in their order. One that cannot be read is empty, so that the others keep their places. */
  async resolve(entries: readonly Resource[]): Promise<Resource[]> {
    const members: Resource[] = [];
    for (const entry of entries) members.push(isBareLink(entry) ? { ...(await this.follow(entry)), ...entry } : entry);
    return members;
  }
}
