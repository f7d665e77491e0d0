// The child process that holds NVIDIA's library. Its calls block, and a fault in them ends the process.
import type Koffi from 'koffi';
import { require } from '../../util/require.js';
import type { CardIdentity, CardReply, CardRequest, NvmlResult } from './backend.js';

const koffi = require('koffi') as typeof Koffi;
const [unsupported, noSuchFunction] = [3, 13];
const maxFans = 8;
/** The size of the structure that `nvmlDeviceGetTemperatureV` takes, and its version in the top byte. */
const temperatureV1 = 0x0100000c;

function load() {
  try {
    return koffi.load('libnvidia-ml.so.1');
  } catch {
    return undefined;
  }
}

const library = load();

/** Binds a read-only NVML function. Old drivers lack some functions, and new drivers may drop others. */
function declare(name: string, ...parameters: string[]): (...args: unknown[]) => number {
  try {
    const call = library?.func(`int nvml${name}(${parameters.join(', ')})`);
    return (...args) => Number(call?.(...args));
  } catch {
    return () => noSuchFunction;
  }
}

const [card, out] = ['void *', 'void *'];
const nvml = {
  init: declare('Init_v2'),
  shutdown: declare('Shutdown'),
  driverVersion: declare('SystemGetDriverVersion', out, 'uint'),
  handle: declare('DeviceGetHandleByPciBusId_v2', 'const char *', '_Out_ void **'),
  name: declare('DeviceGetName', card, out, 'uint'),
  power: declare('DeviceGetPowerUsage', card, out),
  limit: declare('DeviceGetEnforcedPowerLimit', card, out),
  limitRange: declare('DeviceGetPowerManagementLimitConstraints', card, out, out),
  temperature: declare('DeviceGetTemperature', card, 'int', out),
  temperatureV: declare('DeviceGetTemperatureV', card, out),
  threshold: declare('DeviceGetTemperatureThreshold', card, 'int', out),
  fanCount: declare('DeviceGetNumFans', card, out),
  fan: declare('DeviceGetFanSpeed_v2', card, 'uint', out),
  onlyFan: declare('DeviceGetFanSpeed', card, out),
};

function readNumber(call: (into: Uint32Array) => number, into = new Uint32Array(1)): NvmlResult {
  const error = call(into);
  if (error) return { error: error === noSuchFunction ? unsupported : error };
  return into.at(-1) ?? 0;
}

function readText(call: (into: Buffer, size: number) => number): NvmlResult<string> {
  const into = Buffer.alloc(96);
  const error = call(into, into.length);
  return error ? { error } : (into.toString().split('\0')[0] ?? '');
}

function identify(handle: unknown): CardIdentity {
  const threshold = (which: number): NvmlResult => readNumber((into) => nvml.threshold(handle, which, into));
  const min = new Uint32Array(1);
  const max = readNumber((into) => nvml.limitRange(handle, min, into));
  return {
    name: readText((into, size) => nvml.name(handle, into, size)),
    driverVersion: readText(nvml.driverVersion),
    limitRange: typeof max === 'number' ? [min[0] ?? 0, max] : max,
    shutdownCelsius: threshold(0),
    slowdownCelsius: threshold(1),
    workingCelsius: threshold(3),
  };
}

function celsius(handle: unknown): NvmlResult {
  const old = readNumber((into) => nvml.temperature(handle, 0, into));
  if (typeof old === 'number') return old;
  const recent = readNumber((into) => nvml.temperatureV(handle, into), Uint32Array.of(temperatureV1, 0, 0));
  return typeof recent === 'number' ? recent : old;
}

function fans(handle: unknown): NvmlResult[] {
  const count = readNumber((into) => nvml.fanCount(handle, into));
  if (typeof count !== 'number') return [readNumber((into) => nvml.onlyFan(handle, into))];
  const readFan = (fan: number): NvmlResult => readNumber((into) => nvml.fan(handle, fan, into));
  return Array.from({ length: Math.min(count, maxFans) }, (_, fan) => readFan(fan));
}

function readReport(request: CardRequest): CardReply {
  const found: unknown[] = [null];
  const error = nvml.handle(request.address, found);
  if (error) return { error };
  const [handle] = found;
  return {
    milliwatts: readNumber((into) => nvml.power(handle, into)),
    limitMilliwatts: readNumber((into) => nvml.limit(handle, into)),
    celsius: celsius(handle),
    fans: fans(handle),
    identity: request.identify ? identify(handle) : undefined,
  };
}

let started = false;

function handleRequest(request: CardRequest): CardReply {
  const error = started ? 0 : nvml.init();
  if (error) return { error };
  const result = readReport(request);
  started = !request.release && !('error' in result);
  if (!started) nvml.shutdown();
  return result;
}

// The first message says whether the library loaded. The process exits once the parent's channel closes.
process.on('message', (request: CardRequest) => process.send?.(handleRequest(request)));
process.send?.(library !== undefined);
