import { Refusal, type SettingValue } from '../../model/setting.js';
import { NoReply } from '../../transport/hid/link.js';
import { sleep } from '../../util/time.js';
import type { Fan, FanState } from '../driver.js';
import type { CorsairClient } from './client.js';
import { fanDuty, fanMode, fanModes, type CorsairSetting } from './table.js';

const readBackIntervalMs = 100;

const isPercent = (value: number): boolean => Number.isInteger(value) && value >= 0 && value <= 100;

/** The setting's value for a register value, or null if that is not a valid one. */
export function decodeSetting({ codes }: CorsairSetting, code: number | null): string | number | null {
  if (codes) return Object.keys(codes).find((choice) => codes[choice] === code) ?? null;
  return code !== null && isPercent(code) ? code : null;
}

function ignoreTimeout(error: unknown): null {
  if (error instanceof NoReply) return null;
  throw error;
}

/** Writes a setting and confirms it by reading it back, because an echo may be old or meant for another program. */
export class CorsairWriter {
  constructor(private readonly client: CorsairClient) {}

  async write(setting: CorsairSetting, value: SettingValue): Promise<void> {
    const code = setting.codes ? setting.codes[String(value)] : Number(value);
    if (code === undefined) throw new Refusal(`${setting.name} cannot be ${String(value)}`);
    await this.client.write(setting.register, code).catch(ignoreTimeout);

    const written = performance.now();
    for (;;) {
      const current = decodeSetting(setting, await this.client.readConfirmed(setting.register).catch(ignoreTimeout));
      if (current === value) return;
      if (performance.now() - written >= setting.settleMs) {
        const outcome = current === null ? 'it cannot be read back' : `it reads back as ${current}`;
        const advice = 'check its cable, and that no other program controls it';
        throw new Error(`the supply did not confirm ${setting.name} ${String(value)}: ${outcome}; ${advice}`);
      }
      await sleep(readBackIntervalMs);
    }
  }
}

export function corsairFan(client: CorsairClient, writer: CorsairWriter): Fan {
  const release = (): Promise<void> => writer.write(fanMode, 'auto');
  return {
    name: 'fan1',
    label: 'Fan',
    settings: { mode: fanMode.name, duty: fanDuty.name },
    async read(): Promise<FanState> {
      const code = await client.readConfirmed(fanMode.register);
      const duty = await client.readConfirmed(fanDuty.register);
      if ((code !== fanModes.auto && code !== fanModes.manual) || duty === null || !isPercent(duty)) {
        throw new Refusal(`the supply reports fan mode ${code} and duty ${duty}, which could not be restored`);
      }
      return { mode: code === fanModes.auto ? 'auto' : 'manual', duty, target: null, raw: { mode: code, duty } };
    },
    async restore({ raw: { mode, duty } }) {
      // Under automatic control the supply chooses the duty, so the duty is not written back.
      if (mode !== fanModes.manual || duty === undefined || !isPercent(duty)) return release();
      await writer.write(fanMode, 'manual');
      await writer.write(fanDuty, duty);
    },
    async runAtFullSpeed() {
      await writer.write(fanMode, 'manual');
      await writer.write(fanDuty, 100);
    },
    release,
  };
}
