import { Refusal, type SettingValue } from '../../model/setting.js';
import { NoReply } from '../../transport/hid/link.js';
import { sleep } from '../../util/time.js';
import type { Fan, FanState } from '../driver.js';
import type { Supply } from './supply.js';
import { fanDuty, fanMode, fanModes, type StoredSetting } from './table.js';

const lookAgainMs = 100;
/** Short enough for a silent supply not to hold up the exit. */
const settleWhileStoppingMs = 300;

const isPercent = (value: number): boolean => Number.isInteger(value) && value >= 0 && value <= 100;

/** What a setting's byte means, or null if it means nothing. */
export function decodeSetting({ codes }: StoredSetting, code: number | null): string | number | null {
  if (codes) return Object.keys(codes).find((choice) => codes[choice] === code) ?? null;
  return code !== null && isPercent(code) ? code : null;
}

function ignoreSilence(error: unknown): null {
  if (error instanceof NoReply) return null;
  throw error;
}

/** Writes settings. Only reading one back confirms it: an echo may be old, or another program's. */
export class SettingWriter {
  constructor(
    private readonly supply: Supply,
    private readonly stopping: AbortSignal,
  ) {}

  async write(setting: StoredSetting, value: SettingValue): Promise<void> {
    const code = setting.codes ? setting.codes[String(value)] : Number(value);
    if (code === undefined) throw new Refusal(`${setting.name} cannot be ${String(value)}`);
    await this.supply.write(setting.register, code).catch(ignoreSilence);

    const written = performance.now();
    for (;;) {
      const present = decodeSetting(setting, await this.supply.readSurely(setting.register).catch(ignoreSilence));
      if (present === value) return;
      if (performance.now() - written >= (this.stopping.aborted ? settleWhileStoppingMs : setting.settleMs)) {
        const outcome = present === null ? 'it cannot be read back' : `it reads back as ${present}`;
        const mend = 'check its cable, and that no other program controls it';
        throw new Error(`the supply did not confirm ${setting.name} ${String(value)}: ${outcome}; ${mend}`);
      }
      await sleep(lookAgainMs);
    }
  }
}

export function corsairFan(supply: Supply, writer: SettingWriter): Fan {
  const release = (): Promise<void> => writer.write(fanMode, 'auto');
  return {
    name: 'fan1',
    label: 'Fan',
    settings: { mode: fanMode.name, duty: fanDuty.name },
    async read(): Promise<FanState> {
      const code = await supply.readSurely(fanMode.register);
      const duty = await supply.readSurely(fanDuty.register);
      if ((code !== fanModes.auto && code !== fanModes.manual) || duty === null || !isPercent(duty)) {
        throw new Refusal(`the supply reports fan mode ${code} and duty ${duty}, which could not be restored`);
      }
      return { mode: code === fanModes.auto ? 'auto' : 'manual', duty, target: null, raw: { mode: code, duty } };
    },
    async restore({ raw: { mode, duty } }) {
      // Under automatic control the duty is the supply's own, and is not written back.
      if (mode !== fanModes.manual || duty === undefined || !isPercent(duty)) return release();
      await writer.write(fanMode, 'manual');
      await writer.write(fanDuty, duty);
    },
    release,
  };
}
