import type { VcioBackend } from '../../transport/vcio/backend.js';
import { SimulatedFile, type FileTree } from '../sysfs-tree.js';

/** A rail's values, and the numbers of its two inputs on the power chip. */
const rail = (volts: number, amperes: number, currentInput: number, voltageInput: number) => ({
  volts,
  amperes,
  currentInput,
  voltageInput,
});

const line = (name: string, quantity: string, input: number, value: number, unit: string): string =>
  `${`${name}_${unit}`.padStart(12)} ${quantity}(${input})=${value.toFixed(8)}${unit}\n`;

/** A Raspberry Pi's firmware. A new Pi 5 has 2.5 W on its rails, of which the core has 0.8 W. */
export class PiFirmware {
  readonly rails = {
    '3V7_WL_SW': rail(3.7, 0.1, 0, 8),
    '3V3_SYS': rail(3.3, 0.1, 1, 9),
    '1V8_SYS': rail(1.8, 0.2, 2, 10),
    DDR_VDD2: rail(1.1, 0.02, 3, 11),
    DDR_VDDQ: rail(0.6, 0, 4, 12),
    '1V1_SYS': rail(1.1, 0.2, 5, 13),
    '0V8_SW': rail(0.8, 0.35, 6, 14),
    VDD_CORE: rail(0.8, 1, 7, 15),
    '3V3_DAC': rail(3.3, 0, 17, 20),
    '3V3_ADC': rail(3.3, 0, 18, 21),
    '0V8_AON': rail(0.8, 0.01, 16, 19),
    HDMI: rail(5, 0.022, 22, 23),
  };
  inputVolts = 5.1;
  /** With no cell fitted. */
  batteryVolts = 0.002;
  throttled = 0;

  constructor(readonly generation: 4 | 5 = 5) {}

  answer(command: string): string {
    if (command === 'get_throttled') return `throttled=0x${this.throttled.toString(16)}`;
    if (command !== 'pmic_read_adc' || this.generation < 5) return 'error=1 error_msg="Command not registered"';
    const rails = Object.entries(this.rails);
    return [
      ...rails.map(([name, { currentInput, amperes }]) => line(name, 'current', currentInput, amperes, 'A')),
      ...rails.map(([name, { voltageInput, volts }]) => line(name, 'volt', voltageInput, volts, 'V')),
      line('EXT5V', 'volt', 24, this.inputVolts, 'V'),
      line('BATT', 'volt', 25, this.batteryVolts, 'V'),
    ].join('');
  }
}

/** The kernel's way to the firmware. The machine is no Pi until `add` is called. */
export class SimulatedVcio implements VcioBackend {
  readonly stuck = false;
  /** Set to make the node unavailable for this reason. */
  unavailableReason: string | undefined;
  /** Replace it to see commands, to delay or change answers, or to reject as a failed call does. */
  deliver: (answer: string, command: string) => Promise<string> = (answer) => Promise.resolve(answer);
  #firmware: PiFirmware | undefined;

  constructor(private readonly tree: FileTree) {}

  add(firmware = new PiFirmware(), node = 'vcio_gencmd'): PiFirmware {
    const model = `Raspberry Pi ${firmware.generation} Model B Rev 1.0\0`;
    this.tree.put(`class/misc/${node}/dev`, new SimulatedFile('10:257', 0o444));
    this.tree.put('firmware/devicetree/base/model', new SimulatedFile(model, 0o444));
    return (this.#firmware = firmware);
  }

  whyUnavailable(): Promise<string | undefined> {
    return Promise.resolve(this.unavailableReason);
  }

  call(command: string): Promise<string> {
    if (!this.#firmware || this.unavailableReason) return Promise.reject(new Error(this.unavailableReason));
    return this.deliver(this.#firmware.answer(command), command);
  }
}
