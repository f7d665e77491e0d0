/** The standard command codes that are not readings, limits or status details. */
export const PmbusCommand = {
  page: 0x00,
  operation: 0x01,
  onOffConfig: 0x02,
  clearFaults: 0x03,
  writeProtect: 0x10,
  capability: 0x19,
  query: 0x1a,
  voutMode: 0x20,
  coefficients: 0x30,
  turnOffDelay: 0x64,
  statusByte: 0x78,
  statusWord: 0x79,
  revision: 0x98,
  mfrId: 0x99,
  mfrModel: 0x9a,
  mfrRevision: 0x9b,
  mfrLocation: 0x9c,
  mfrDate: 0x9d,
  mfrSerial: 0x9e,
  icDeviceId: 0xad,
  icDeviceRevision: 0xae,
} as const;

/** The command codes of STATUS_WORD and of the registers that it summarises. */
export const StatusCode = {
  word: PmbusCommand.statusWord,
  vout: 0x7a,
  iout: 0x7b,
  input: 0x7c,
  temperature: 0x7d,
  cml: 0x7e,
  other: 0x7f,
  mfr: 0x80,
  fans12: 0x81,
  fans34: 0x82,
} as const;

/** A mask of the numbered bits. Status values are bigints, since a manufacturer's register can have 48 bits. */
export function bits(...numbers: number[]): bigint {
  return numbers.reduce((mask, bit) => mask | (1n << BigInt(bit)), 0n);
}
