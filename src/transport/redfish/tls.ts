import { existsSync, readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { connect, createSecureContext, type SecureContext, type TLSSocket } from 'node:tls';
import { codeOf, messageOf } from '../../util/errors.js';
import { ConnectError, type RedfishServer } from './backend.js';

/** Node knows only the roots that it was built with, and not those that the machine's owner has added. */
const systemRoots = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];
const legacyOptions = { minVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' } as const;

/** Parsing the system's roots blocks the thread for tens of milliseconds, so all servers share the result. */
const sharedContexts = new Map<boolean, SecureContext>();

function contextFor({ fingerprint, caFile, legacyTls = false }: RedfishServer): SecureContext {
  const create = (file: string | undefined): SecureContext =>
    createSecureContext({ ca: file && readFileSync(file), ...(legacyTls && legacyOptions) });
  if (fingerprint || caFile) return create(caFile);
  const context = sharedContexts.get(legacyTls) ?? create(process.env.SSL_CERT_FILE || systemRoots.find(existsSync));
  sharedContexts.set(legacyTls, context);
  return context;
}

function whyUntrusted(socket: TLSSocket, { origin, fingerprint, caFile }: RedfishServer): string | undefined {
  const found = socket.getPeerCertificate().fingerprint256;
  if (fingerprint ? found === fingerprint : socket.authorized) return undefined;
  const problem = fingerprint
    ? 'is not the one in "fingerprint"'
    : `is not trusted (${String(socket.authorizationError)})`;
  const where = fingerprint || caFile ? `in place of ${caFile ? 'ca_file' : 'the old one'}` : 'to its listing';
  return `the certificate of ${origin} ${problem}, so nothing was sent. If it is the BMC's, add this line ${where}: fingerprint: ${found}`;
}

function whyUnreachable(error: unknown, { origin, legacyTls }: RedfishServer): string {
  const code = codeOf(error) ?? messageOf(error);
  if (!/^(ERR_SSL_|EPROTO$)/.test(code))
    return `${origin} cannot be reached (${code}); check "url" and the network. A BMC takes minutes to restart`;
  const advice = legacyTls ? '' : '; if the BMC has only TLS 1.0 or 1.1, update it or set "legacy_tls: true"';
  return `TLS with ${origin} failed (${code}); check the port in "url"${advice}`;
}

/** Resolves only once the certificate has been checked, so that nothing can be written to an unknown server. */
export function connectTrusted(server: RedfishServer, signal: AbortSignal): Promise<TLSSocket> {
  const { hostname, port } = new URL(server.origin);
  const host = hostname.replace(/^\[|\]$/g, '');
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    // Node's own refusal would hide the fingerprint, and it skips `checkServerIdentity` for a self-signed certificate.
    const socket = connect({
      host,
      port: Number(port || 443),
      servername: isIP(host) ? undefined : host,
      secureContext: contextFor(server),
      rejectUnauthorized: false,
    });
    function fail(message: string): void {
      signal.removeEventListener('abort', abort);
      socket.destroy();
      reject(new ConnectError(message));
    }
    const abort = (): void => fail(messageOf(signal.reason));
    const onError = (error: Error): void => fail(whyUnreachable(error, server));
    signal.addEventListener('abort', abort);
    socket.on('error', onError).once('secureConnect', () => {
      const problem = whyUntrusted(socket, server);
      if (problem) return fail(problem);
      signal.removeEventListener('abort', abort);
      // A renegotiation could bring another certificate.
      socket.disableRenegotiation();
      resolve(socket);
    });
  });
}
