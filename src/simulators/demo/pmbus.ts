import { Max31785Simulator } from '../pmbus/max31785.js';
import { SupplySimulator } from '../pmbus/supply.js';
import { Ucd9000Simulator } from '../pmbus/ucd9000.js';
import { wave, type SceneBuilder } from './scene.js';

const at = (address: number): object => ({ driver: 'pmbus', bus: 1, address });

const supplyScene: SceneBuilder = ({ i2c }) => {
  const supply = new SupplySimulator();
  i2c.attach(1, 0x58, supply);
  return {
    devices: { shelf: { ...at(0x58), name: 'Server supply', allow: ['iout1_max', 'output1', 'clear_faults'] } },
    advance(seconds) {
      const on = Number(supply.cell(0, 0x01).value >= 0x80);
      const load = on * wave(seconds, 61);
      const mains = supply.set('voltage/vin', 227 + 6 * wave(seconds, 37));
      const volts = supply.set('voltage/vout1', on * (12.2 - 0.2 * load));
      const amperes = supply.set('current/iout1', on * 12 + 30 * load);
      const watts = supply.set('power/pin', 6 + supply.set('power/pout1', volts * amperes) / 0.94);
      supply.set('current/iin', watts / mains);
      supply.set('temperature/temp1', 24 + 3 * wave(seconds, 83));
      supply.set('temperature/temp2', 38 + 18 * load);
      supply.set('fan/fan1', 3800 + 3000 * load);
    },
  };
};

const fans: SceneBuilder = ({ i2c }) => {
  const controller = new Max31785Simulator({ fans: [0, 1], dualRotor: [0] });
  i2c.attach(1, 0x52, controller);
  const readings = ['fan/*', 'temperature/temp1', 'temperature/temp7', 'voltage/vout18', 'alarm/any'];
  const include = [...readings, 'setting/clear_faults'];
  const allow = ['pwm*', 'fan*_target', 'clear_faults'];
  return {
    devices: { fans: { ...at(0x52), name: 'Fan controller', chip: 'max31785', include, allow } },
    advance(seconds) {
      const heat = wave(seconds, 53);
      controller.set('temperature/temp1', 32 + 20 * heat);
      controller.set('temperature/temp7', 29 + 4 * heat);
      controller.set('voltage/vout18', 12.05 - 0.1 * heat);
      controller.automaticDuty = 25 + 40 * heat;
      controller.spin();
    },
  };
};

const sequencer: SceneBuilder = ({ i2c }) => {
  const rails = [12, 5, 3.3, 1.8];
  const chip = new Ucd9000Simulator({ rails });
  Object.assign(chip.pins[4] ?? {}, { output: true, high: true });
  i2c.attach(1, 0x34, chip);
  const allow = ['gpio4', 'clear_faults', 'clear_logged_faults'];
  return {
    devices: { sequencer: { ...at(0x34), name: 'Power sequencer', chip: 'ucd90160', gpio_outputs: [4], allow } },
    advance(seconds) {
      for (const [page, volts] of rails.entries()) {
        chip.set(`voltage/vout${page + 1}`, volts * (0.99 + 0.02 * wave(seconds, 17 + 6 * page)));
      }
      chip.set('temperature/temp1', 36 + 5 * wave(seconds, 71));
    },
  };
};

export const pmbusScenes: readonly SceneBuilder[] = [supplyScene, fans, sequencer];
