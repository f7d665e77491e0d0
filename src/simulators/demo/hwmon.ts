import { addBoard, addCpu } from '../desktop.js';
import { OccSimulator } from '../occ.js';
import { wave, type SceneBuilder } from './scene.js';

const desktopScene: SceneBuilder = ({ sysfs }) => {
  const board = addBoard(sysfs, undefined, { fan3_input: 900, pwm3: 115, pwm3_enable: 5 });
  const cpu = addCpu(sysfs);
  return {
    devices: {
      board: {
        driver: 'hwmon',
        chip: 'nct6798',
        name: 'Desktop board',
        allow: ['pwm1', 'pwm1_enable', 'pwm3', 'pwm3_enable', 'temp2_max'],
        fans: {
          pwm3: {
            curves: {
              '*/temperature/package_id_0': [
                [40, 30],
                [60, 50],
                [80, 100],
              ],
              '*/temperature/systin': [
                [30, 25],
                [50, 100],
              ],
            },
            tacho: 'fan3',
          },
        },
        exclude: ['temperature/auxtin*'],
        channels: {
          'voltage/in0': { name: 'Vcore' },
          'voltage/in1': { name: '12 V rail', scale: 12 },
          'voltage/in2': { name: '3.3 V rail' },
        },
      },
      cpu: { driver: 'hwmon', chip: 'coretemp', name: 'Desktop CPU' },
    },
    advance(seconds) {
      const load = wave(seconds, 53);
      const degrees = (low: number, span: number, share: number): number => 1000 * Math.round(low + span * share);
      for (const fan of [1, 2, 3]) {
        const isAutomatic = Number(board.get(`pwm${fan}_enable`)) > 1;
        if (isAutomatic) board.set({ [`pwm${fan}`]: Math.round(50 + 30 * fan + 100 * load) });
        const rpm = 7.8 * Number(board.get(`pwm${fan}`)) + 20 * wave(seconds, 5 + fan);
        board.set({ [`fan${fan}_input`]: Math.round(rpm) });
      }
      board.set({
        temp1_input: degrees(31, 4, wave(seconds, 170)),
        temp2_input: degrees(36, 24, load),
        in0_input: 8 * Math.round(100 + 55 * load),
        in1_input: load > 0.7 ? 1000 : 1008,
      });
      board.set({ temp2_alarm: Number(Number(board.get('temp2_input')) > Number(board.get('temp2_max'))) });
      cpu.set({
        temp1_input: degrees(41, 30, load),
        temp2_input: degrees(39, 30, load),
        temp3_input: degrees(37, 28, wave(seconds - 3, 53)),
      });
    },
  };
};

const occScene: SceneBuilder = ({ sysfs }) => {
  const { chip, cap } = new OccSimulator(sysfs, 'power9');
  return {
    devices: { occ: { driver: 'hwmon', chip: 'p9_occ', name: 'POWER9 OCC', allow: [`${cap}_cap_user`] } },
    advance(seconds) {
      const load = wave(seconds, 71);
      const demand = 1400 + 700 * load;
      const total = Math.min(demand, Number(chip.get(`${cap}_cap`)) / 1e6);
      const share = (part: number): number => 1e6 * Math.round(total * part);
      chip.set({
        temp1_input: 1000 * Math.round(46 + 20 * load),
        temp2_input: 1000 * Math.round(48 + 19 * wave(seconds - 4, 71)),
        temp3_input: 1000 * Math.round(35 + 6 * load),
        freq1_input: Math.round((3800 * total) / demand),
        freq2_input: Math.round(((2300 + 1500 * load) * total) / demand),
        [`${cap}_input`]: share(1),
        'device/occ_dvfs_power': Number(total < demand),
      });
      [0.05, 0.11, 0.09, 1].forEach((part, at) => {
        chip.set({
          [`power${at + 1}_input`]: share(part),
          [`power${at + 1}_average`]: Math.round(1750e6 * part),
          [`power${at + 1}_average_interval`]: 500 * Math.round(2000 * (3600 + seconds)),
        });
      });
    },
  };
};

export const hwmonScenes: readonly SceneBuilder[] = [desktopScene, occScene];
