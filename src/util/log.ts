import { isatty } from 'node:tty';
import type { DestinationStream, Logger, pino as Pino } from 'pino';
import { require } from './require.js';
import { stderrWriter } from './stderr-writer.js';
import { printable } from './text.js';

export type Log = Logger;
/** The part of a log that another thread can stand in for. */
export type TextLog = Record<'info' | 'warn', (text: string) => void>;
export const logLevels = ['error', 'warn', 'info', 'debug', 'silent'] as const;
export type LogLevel = (typeof logLevels)[number];

const colours: Record<string, number> = { error: 31, warn: 33, info: 32 };

function terminalLine(json: string): string {
  const { level, device, msg } = JSON.parse(json) as { level: string; device?: string; msg: string };
  const word = level.padEnd(5);
  const tag = process.env.NO_COLOR ? word : `\x1b[${colours[level] ?? 90}m${word}\x1b[0m`;
  return `${new Date().toTimeString().slice(0, 8)} ${tag} ${device ? `${device}: ` : ''}${printable(msg)}\n`;
}

function toStandardError(): DestinationStream {
  const format = isatty(2) ? terminalLine : (json: string): string => json;
  const lostLinesNotice = (lines: number): string => {
    const msg = `${lines} lines of the log are lost, since nothing read it`;
    return format(`${JSON.stringify({ level: 'warn', time: new Date().toISOString(), msg })}\n`);
  };
  return { write: (json) => stderrWriter.write(format(json), lostLinesNotice) };
}

/** Logs to standard error: lines for a person on a terminal, JSON otherwise. */
export function createLog(level: LogLevel, destination = toStandardError()): Log {
  // It is loaded here, so that a thread that needs only `FaultLog` does not hold a copy.
  const pino = require('pino') as typeof Pino;
  return pino(
    { level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    destination,
  );
}

/** Logs a fault that may repeat at every poll: each cause once, and then the recovery. */
export class FaultLog {
  readonly #causes = new Set<string>();

  constructor(private readonly log: TextLog) {}

  report(cause: string): void {
    // Causes that differ only in a figure would otherwise fill the log and the memory.
    if (this.#causes.has(cause) || this.#causes.size >= 20) return;
    this.#causes.add(cause);
    this.log.warn(cause);
  }

  /** Ends the fault and logs nothing. */
  clear(): void {
    this.#causes.clear();
  }

  /** Ends the fault, and logs `message` if there was one. */
  end(message: string): void {
    if (this.#causes.size === 0) return;
    this.#causes.clear();
    this.log.info(message);
  }
}
