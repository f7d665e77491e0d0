import { required, withDefault, withOtherNames, type Field, type Values } from '../../schema/field.js';
import { readableFile } from '../../schema/files.js';
import { flag, oneOf, scalar, secret, text } from '../../schema/scalars.js';

function parseOrigin(written: string): string | undefined {
  const whole = written.includes('://') ? written : `https://${written}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  const isBare = url && /^\/(redfish(\/v1)?\/?)?$/.test(url.href.slice(url.origin.length));
  return isBare && url.protocol === 'https:' && !whole.includes('@') ? url.origin : undefined;
}

const urlExpected = 'an HTTPS address, such as https://bmc.example.org';
const url: Field<string> = {
  doc: 'The BMC.',
  expected: urlExpected,
  schema: { type: 'string', pattern: '^(https://)?[^/@]+(/(redfish(/v1)?/?)?)?$' },
  // The text is not shown, since it may hold a password.
  read: (node, place) =>
    (node.type === 'text' ? parseOrigin(node.text.trim()) : undefined) ??
    place.fail(node, `expected ${urlExpected}; a login belongs in username and password`),
};

/** Takes what `openssl x509 -fingerprint -sha256` prints, with or without its label, and a browser's spellings. */
function parseFingerprint(written: string): string | undefined {
  const digits = written.replace(/^sha-?256 fingerprint=|[: ]/gi, '').toUpperCase();
  return /^[0-9A-F]{64}$/.test(digits) ? digits.replace(/..(?!$)/g, '$&:') : undefined;
}

/** Keeps a key out of reports and captures. A capture replays without a login or TLS. */
const unshared = <T>(field: Field<T>): Field<T> => ({ ...field, secret: true });

export const redfishOptions = {
  url: withOtherNames(['host', 'hostname', 'server', 'address'], required(url)),
  username: withOtherNames(['user', 'login'], unshared(text('An account on the BMC. A read-only one is enough.'))),
  password: withOtherNames(['pass'], secret('Its password.')),
  password_file: unshared(readableFile('A file that holds the password.')),
  fingerprint: unshared(
    scalar(
      "That of the BMC's certificate, which is then the only one trusted.",
      'a SHA-256 fingerprint (32 pairs of hex digits)',
      { type: 'string' },
      parseFingerprint,
    ),
  ),
  ca_file: withOtherNames(['ca'], unshared(readableFile("A private CA's certificate, in PEM."))),
  auth: withDefault(
    'session',
    oneOf('`basic` sends the password with each request, and holds no login.', ['session', 'basic']),
  ),
  legacy_tls: withDefault('false', flag('Allows TLS 1.0 and 1.1, for an old BMC.')),
};
export type RedfishOptions = Values<typeof redfishOptions>;

export function checkRedfishOptions(options: RedfishOptions): string | undefined {
  const { username, password, password_file, fingerprint, ca_file } = options;
  if (password && password_file) return 'give password or password_file, not both';
  if (!username !== !(password || password_file)) return 'username goes together with password or password_file';
  return fingerprint && ca_file ? 'give fingerprint or ca_file, not both' : undefined;
}
