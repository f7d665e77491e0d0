import { Max31785Simulator } from '../pmbus/max31785.js';
import { SupplySimulator } from '../pmbus/supply.js';
import { Ucd9000Simulator } from '../pmbus/ucd9000.js';
import { wander, type SceneBuilder } from './scene.js';

const listing = (address: number, name: string, more: object): object => ({
  driver: 'pmbus',
  bus: 1,
  address,
  name,
  ...more,
});

const shelf: SceneBuilder = ({ i2c }) => {
  const supply = new SupplySimulator();
  i2c.attach(1, 0x58, supply);
  return {
    devices: { shelf: listing(0x58, 'Server supply', { allow: ['iout1_max', 'output1', 'clear_faults'] }) },
    advance(seconds) {
      const on = Number(supply.cell(0, 0x01).value >= 0x80);
      const load = on * wander(seconds, 61);
      const mains = supply.set('voltage/vin', 227 + 6 * wander(seconds, 37));
      const volts = supply.set('voltage/vout1', on * (12.2 - 0.2 * load));
      const amperes = supply.set('current/iout1', on * 12 + 30 * load);
      const watts = supply.set('power/pin', 6 + supply.set('power/pout1', volts * amperes) / 0.94);
      supply.set('current/iin', watts / mains);
      supply.set('temperature/temp1', 24 + 3 * wander(seconds, 83));
      supply.set('temperature/temp2', 38 + 18 * load);
      supply.set('fan/fan1', 3800 + 3000 * load);
    },
  };
};

const fans: SceneBuilder = ({ i2c }) => {
  const controller = new Max31785Simulator({ fans: [0, 1], dualRotor: [0] });
  i2c.attach(1, 0x52, controller);
  const shown = [
    'fan/*',
    'temperature/temp1',
    'temperature/temp7',
    'voltage/vout18',
    'alarm/any',
    'setting/clear_faults',
  ];
  const allow = ['pwm*', 'fan*_target', 'clear_faults'];
  return {
    devices: { fans: listing(0x52, 'Fan controller', { chip: 'max31785', include: shown, allow }) },
    advance(seconds) {
      const heat = wander(seconds, 53);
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
    devices: { sequencer: listing(0x34, 'Power sequencer', { chip: 'ucd90160', gpio_outputs: [4], allow }) },
    advance(seconds) {
      for (const [page, volts] of rails.entries()) {
        chip.set(`voltage/vout${page + 1}`, volts * (0.99 + 0.02 * wander(seconds, 17 + 6 * page)));
      }
      chip.set('temperature/temp1', 36 + 5 * wander(seconds, 71));
    },
  };
};

export const pmbusScenes: readonly SceneBuilder[] = [shelf, fans, sequencer];
