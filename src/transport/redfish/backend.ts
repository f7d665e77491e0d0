/** A BMC, and how to tell that it is the right one. With neither `fingerprint` nor `caFile`, the system's roots tell. */
export interface RedfishServer {
  /** `https://host` or `https://host:port`. */
  readonly origin: string;
  /** The SHA-256 of its certificate, as `AB:CD:…`. */
  readonly fingerprint?: string;
  readonly caFile?: string;
  /** Allows TLS 1.0 and 1.1, and weak keys. */
  readonly legacyTls?: boolean;
}

export interface HttpRequest {
  method: string;
  /** With its query. */
  path: string;
  headers: Readonly<Record<string, string>>;
  body?: string;
}

export interface HttpReply {
  status: number;
  location?: string;
  /** The header `X-Auth-Token`. */
  token?: string;
  body: string;
}

/** No trusted connection was made, so the server has seen nothing of the request. */
export class ConnectError extends Error {}

/** HTTPS requests to BMCs. */
export interface RedfishBackend {
  /** Requests with the same `server` object may share a connection. */
  send(server: RedfishServer, request: HttpRequest, signal: AbortSignal): Promise<HttpReply>;
}
