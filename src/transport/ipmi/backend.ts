export interface IpmiRequest {
  netfn: number;
  command: number;
  lun: number;
  data: readonly number[];
}

export interface IpmiReply {
  /** The id that its request was sent with. */
  id: number;
  netfn: number;
  command: number;
  /** The completion code, then the response data. */
  data: Buffer;
}

/** This machine's BMC. */
export interface IpmiBackend {
  /** Rejects with an error that names the cause and the fix. */
  open(): Promise<IpmiPort>;
}

/** Gives full control of the BMC. Drivers use it only through `IpmiLink`, which allows only read commands. */
export interface IpmiPort {
  send(id: number, request: IpmiRequest): void;
  /** The oldest reply that is waiting, or undefined if none comes in time. It may give up early. */
  receive(waitMs: number): Promise<IpmiReply | undefined>;
  close(): void;
}
