import { keyOf, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { Refusal, type Setting, type SettingValue } from '../../model/setting.js';
import { reportHex, type HidLink } from '../../transport/hid/link.js';
import { messageOf } from '../../util/errors.js';
import { hexBytes } from '../../util/text.js';
import type { SessionContext, Readings, Session } from '../driver.js';
import { outputPower, Patience, type StartSession } from '../usb.js';
import { configRequest, decodeFrame, decodeReading, modelRequest, sensorRequest, type Frame } from './codec.js';
import { railMode, railModeRegister, railModes, railPowers, sensors, startUp } from './table.js';

const railModeKey = `setting/${railMode.name}`;

class ZdpmsSession implements Session {
  description: Description = {
    name: 'Enermax ZDPMS',
    manufacturer: 'Enermax',
    channels: [...sensors, ...railPowers, outputPower],
    settings: [railMode],
    events: ['report'],
  };
  readonly #readings = new Map<string, Value>();
  readonly #patience: Patience;
  readonly #wanted: typeof sensors;

  constructor(
    private readonly link: HidLink,
    private readonly context: SessionContext,
  ) {
    this.#patience = new Patience(context.stopping);
    const feedsWatts = (rail: string): boolean =>
      railPowers.some((power) => power.name === rail && (context.wants(power) || context.wants(outputPower)));
    this.#wanted = sensors.filter((sensor) => context.wants(sensor) || feedsWatts(sensor.name));
    link.onStray = (report) => {
      // A valid reply that nobody waits for came too late, and is dropped.
      if (!decodeFrame(report)) context.emit({ event_type: 'report', bytes: reportHex(report) });
    };
  }

  async startUp(): Promise<this> {
    try {
      for (const register of startUp.registers) await this.#configure(register, startUp.value);
    } catch (error) {
      const mend = 'replug it or raise "timeout"; if it is another product, list it with "enabled: false"';
      throw new Error(`start-up failed (${messageOf(error)}); ${mend}`, { cause: error });
    }
    return this;
  }

  async identify(): Promise<void> {
    const frame = await this.#ask(modelRequest, (reply) => reply.type === 'model');
    const model = frame.type === 'model' ? frame.model.replace(/[^ -~]/g, '').trim() : '';
    if (model) this.description = { ...this.description, name: `Enermax ${model}`, model };
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    for (const sensor of this.#wanted) readings.set(keyOf(sensor), await this.#read(sensor));

    let total: number | null = 0;
    for (const { name } of railPowers) {
      const [volts, amperes] = [readings.get(`voltage/${name}`), readings.get(`current/${name}`)];
      const watts = typeof volts === 'number' && typeof amperes === 'number' ? volts * amperes : null;
      readings.set(`power/${name}`, watts);
      total = total === null || watts === null ? null : total + watts;
    }
    return readings.set(keyOf(outputPower), total);
  }

  async write(_setting: Setting, mode: SettingValue): Promise<Value> {
    const code = railModes[String(mode)];
    if (code === undefined) throw new Refusal(`the supply has no rail mode ${String(mode)}`);
    // It cannot be read, and a write whose reply is lost may still have changed it.
    this.#readings.delete(railModeKey);
    await this.#configure(railModeRegister, code);
    this.#readings.set(railModeKey, mode);
    return mode;
  }

  close(): Promise<void> {
    return this.link.close();
  }

  async #read(sensor: (typeof sensors)[number]): Promise<number | null> {
    const { register } = sensor;
    const frame = await this.#patience.try(() =>
      this.#ask(sensorRequest(register), (reply) => reply.type === 'sensor' && reply.register === register),
    );
    if (frame?.type !== 'sensor') return null;
    const value = decodeReading(frame.word);
    if (value === null) {
      this.context.warn(
        `${keyOf(sensor)} gave the word ${frame.word.toString(16).padStart(4, '0')}, which is no reading`,
      );
    }
    return value;
  }

  async #configure(register: number, value: number): Promise<void> {
    const request = configRequest(register, value);
    const frame = await this.#ask(
      request,
      (reply) => reply.type === 'config' && reply.register === register && reply.value === value,
    );
    if (frame.type === 'unsupported') throw new Error(`the supply answered "unsupported" to ${hexBytes(request)}`);
  }

  /** "Unsupported" names no request, so it answers whichever is waiting. */
  #ask(request: readonly number[], isAnswer: (reply: Frame) => boolean): Promise<Frame> {
    return this.link.exchange(request, (report) => {
      const frame = decodeFrame(report);
      return frame && (frame.type === 'unsupported' || isAnswer(frame)) ? frame : undefined;
    });
  }
}

export const start: StartSession = (link, context) => new ZdpmsSession(link, context).startUp();
