import type { HttpRequest } from './backend.js';

/** A read, a login and a logout. Every other request can change a server, or switch it off. */
const allowedPaths = new Map([
  ['GET', /^\/redfish\//i],
  ['POST', /^\/redfish\/v1\/(SessionService\/)?Sessions\/?$/i],
  ['DELETE', /^\/(redfish|rest)\/v1\/(SessionService\/)?Sessions\/(?![^/]*%(2f|5c))[^/?]+\/?$/i],
]);

export function isAllowedRequest({ method, path }: Pick<HttpRequest, 'method' | 'path'>): boolean {
  return allowedPaths.get(method)?.test(path) ?? false;
}
