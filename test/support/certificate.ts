import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'hex') : part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.of(tag, ...size), body]);
}
const sequence = (...parts) => der(0x30, ...parts);

/** A self-signed certificate for an IPv4 address. Node cannot make one, and `npm test` needs nothing but Node. */
export function selfSigned(address = '127.0.0.1') {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const ecdsaWithSha256 = sequence(der(6, '2a8648ce3d040302'));
  const name = sequence(der(0x31, sequence(der(6, '550403'), der(0x0c, Buffer.from('Test BMC')))));
  const validity = sequence(der(0x17, Buffer.from('200101000000Z')), der(0x18, Buffer.from('21000101000000Z')));
  const altName = sequence(der(6, '551d11'), der(4, sequence(der(0x87, Buffer.from(address.split('.').map(Number))))));
  const key = publicKey.export({ type: 'spki', format: 'der' });
  const [version, serial, extensions] = [der(0xa0, der(2, '02')), der(2, '01'), der(0xa3, sequence(altName))];
  const signed = sequence(version, serial, ecdsaWithSha256, name, validity, name, key, extensions);
  const certificate = new X509Certificate(
    sequence(signed, ecdsaWithSha256, der(3, '00', sign('sha256', signed, privateKey))),
  );
  const pem = { cert: certificate.toString(), key: privateKey.export({ type: 'pkcs8', format: 'pem' }) };
  return { ...pem, fingerprint: certificate.fingerprint256 };
}
