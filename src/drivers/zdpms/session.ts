import { keyOf, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { Refusal, type Setting, type SettingValue } from '../../model/setting.js';
import { reportHex, type HidLink } from '../../transport/hid/link.js';
import { messageOf } from '../../util/errors.js';
import { hexBytes } from '../../util/text.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import { TimeoutCounter } from '../usb-replies.js';
import { outputPower, type StartSession } from '../usb.js';
import { configRequest, decodeFrame, decodeSensorWord, modelRequest, sensorRequest, type Frame } from './codec.js';
import { railModeRegister, railModes, railPowers, startUp, zdpmsRailMode, zdpmsSensors } from './table.js';

const railModeKey = `setting/${zdpmsRailMode.name}`;

class ZdpmsSession implements Session {
  description: Description = {
    name: 'Enermax ZDPMS',
    manufacturer: 'Enermax',
    channels: [...zdpmsSensors, ...railPowers, outputPower],
    settings: [zdpmsRailMode],
    events: ['report'],
    standalone: true,
  };
  readonly #readings = new Map<string, Value>();
  readonly #timeouts: TimeoutCounter;
  readonly #wanted: typeof zdpmsSensors;

  constructor(
    private readonly link: HidLink,
    private readonly context: SessionContext,
  ) {
    this.#timeouts = new TimeoutCounter(context.stopping);
    const isNeededForPower = (rail: string): boolean =>
      railPowers.some((power) => power.name === rail && (context.wants(power) || context.wants(outputPower)));
    this.#wanted = zdpmsSensors.filter((sensor) => context.wants(sensor) || isNeededForPower(sensor.name));
    link.onUnmatched = (report) => {
      // A valid reply with no pending request came too late, and is dropped.
      if (!decodeFrame(report)) context.emit({ event_type: 'report', bytes: reportHex(report) });
    };
  }

  async startUp(): Promise<this> {
    try {
      for (const register of startUp.registers) await this.#configure(register, startUp.value);
    } catch (error) {
      const advice = 'replug it or raise "timeout"; if it is another product, list it with "enabled: false"';
      throw new Error(`start-up failed (${messageOf(error)}); ${advice}`, { cause: error });
    }
    return this;
  }

  async identify(): Promise<void> {
    const frame = await this.#exchange(modelRequest, (reply) => reply.type === 'model');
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
    // The rail mode cannot be read, and a write whose reply is lost may still have changed it.
    this.#readings.delete(railModeKey);
    await this.#configure(railModeRegister, code);
    this.#readings.set(railModeKey, mode);
    return mode;
  }

  close(): Promise<void> {
    return this.link.close();
  }

  async #read(sensor: (typeof zdpmsSensors)[number]): Promise<number | null> {
    const { register } = sensor;
    const frame = await this.#timeouts.tolerate(() =>
      this.#exchange(sensorRequest(register), (reply) => reply.type === 'sensor' && reply.register === register),
    );
    if (frame?.type !== 'sensor') return null;
    const value = decodeSensorWord(frame.word);
    if (value !== null) return value;
    const word = frame.word.toString(16).padStart(4, '0');
    this.context.warn(`${keyOf(sensor)} gave the word ${word}, which is no reading`);
    return null;
  }

  async #configure(register: number, value: number): Promise<void> {
    const request = configRequest(register, value);
    const isEcho = (reply: Frame) => reply.type === 'config' && reply.register === register && reply.value === value;
    const frame = await this.#exchange(request, isEcho);
    if (frame.type === 'unsupported') throw new Error(`the supply answered "unsupported" to ${hexBytes(request)}`);
  }

  /** The "unsupported" reply names no request, so it counts as the reply to whichever request is pending. */
  #exchange(request: readonly number[], isReply: (reply: Frame) => boolean): Promise<Frame> {
    return this.link.exchange(request, (report) => {
      const frame = decodeFrame(report);
      return frame && (frame.type === 'unsupported' || isReply(frame)) ? frame : undefined;
    });
  }
}

export const startZdpmsSession: StartSession = (link, context) => new ZdpmsSession(link, context).startUp();
