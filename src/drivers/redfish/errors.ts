import type { RedfishReply } from '../../transport/redfish/link.js';
import { quote } from '../../util/text.js';
import { listOf, objectOf, textOf } from './fields.js';

/** The BMC has answered, but not with the resource. Its other resources may still be readable. */
export class ResourceError extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** By the last part of a message's id. */
const causes = new Map([
  [
    'OemLicenseNotPassed',
    'this Supermicro BMC needs a licence for Redfish; without one, use the ipmi driver on the server',
  ],
  ['RAC0218', 'the BMC has no room for another login; end some on its web page, or wait until they expire'],
  [
    'SessionLimitExceeded',
    'the BMC has no room for another login; end some on its web page, or wait until they expire',
  ],
  ['PasswordChangeRequired', "the account's password must first be changed on the BMC's web page"],
]);

/** What an error reply means, if that is known. The BMC's own words are never shown, as they can repeat a password. */
export function knownCause({ resource = {} }: RedfishReply): string | undefined {
  const error = objectOf(resource.error ?? resource);
  const ids = [error.code, ...listOf(error['@Message.ExtendedInfo']).map(({ MessageId }) => MessageId)];
  return ids.map((id) => causes.get(textOf(id).split('.').at(-1) ?? '')).find(Boolean);
}

export const isSuccess = ({ status }: RedfishReply): boolean => status >= 200 && status < 300;

export function resourceError(link: string, reply: RedfishReply, advice?: string): ResourceError {
  const what = isSuccess(reply) ? 'something other than JSON' : `status ${reply.status}`;
  const message = `the BMC answers ${quote(link.replace(/^\/redfish\/v1\/(?=.)/, ''))} with ${what}${advice ? `; ${advice}` : ''}`;
  return new ResourceError(knownCause(reply) ?? message, reply.status);
}
