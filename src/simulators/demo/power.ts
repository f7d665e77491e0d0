import { BmcSimulator } from '../power/bmc.js';
import { addIntelRapl } from '../power/rapl.js';
import { addLaptop } from '../power/supplies.js';
import { smallUps, UpsdSimulator } from '../power/upsd.js';
import { rackServer } from '../redfish/rack-server.js';
import { wave, type SceneBuilder } from './scene.js';

const raplScene: SceneBuilder = ({ sysfs }) => {
  const zones = addIntelRapl(sysfs.tree);
  return {
    devices: {},
    advance(seconds) {
      // The desktop's temperatures follow the same load.
      const cores = 3 + 36 * wave(seconds, 53);
      zones.core.watts = cores;
      zones.package.watts = zones.mmio.watts = cores + 5;
    },
  };
};

const piScene: SceneBuilder = ({ vcio }) => {
  const firmware = vcio.add();
  return {
    devices: {},
    advance(seconds) {
      const load = wave(seconds, 37);
      firmware.rails.VDD_CORE.amperes = 0.7 + 5.5 * load;
      firmware.inputVolts = 5.12 - 0.08 * load;
    },
  };
};

const laptopScene: SceneBuilder = ({ sysfs }) => {
  const { battery, adapter } = addLaptop(sysfs);
  return {
    devices: { battery: { driver: 'hwmon', chip: 'BAT0' }, adapter: { driver: 'hwmon', chip: 'AC' } },
    advance(seconds) {
      // Five minutes on the battery, then five on mains.
      const sinceSwitch = (seconds % 600) - 300;
      const onMains = sinceSwitch > 0;
      const level = 50 + Math.abs(sinceSwitch) / 10;
      adapter.set({ online: Number(onMains) });
      battery.set({
        status: onMains ? 'Charging' : 'Discharging',
        capacity: Math.round(level),
        energy_now: Math.round(450_000 * level),
        power_now: Math.round(1e6 * (onMains ? 30 : 5 + 9 * wave(seconds, 43))),
      });
    },
  };
};

const upsScene: SceneBuilder = ({ nut }) => {
  const ups = smallUps();
  nut.start(new UpsdSimulator({ rack: ups }));
  return {
    devices: { ups: { driver: 'nut' } },
    advance(seconds) {
      const load = Math.round(24 + 20 * wave(seconds, 83));
      ups.variables['ups.load'] = load;
      ups.variables['battery.runtime'] = Math.round(48_000 / load);
      ups.variables['input.voltage'] = (228 + 5 * wave(seconds, 31)).toFixed(1);
    },
  };
};

const bmcScene: SceneBuilder = ({ ipmi }) => {
  const bmc = (ipmi.bmc = new BmcSimulator());
  return {
    devices: { bmc: { driver: 'ipmi' } },
    advance(seconds) {
      const load = wave(seconds, 97);
      bmc.watts = Math.round(140 + 130 * load);
      for (const sensor of bmc.sensors) {
        if (sensor.name === 'Temp') sensor.raw = Math.round(38 + 26 * load) + sensor.entity[1];
        if (sensor.name === 'Fan1') sensor.raw = Math.round(32 + 20 * load);
      }
    },
  };
};

const nvidiaScene: SceneBuilder = ({ nvidia }) => {
  const { report } = nvidia.add();
  return {
    devices: { gpu: { driver: 'nvidia' } },
    advance(seconds) {
      const load = wave(seconds, 61);
      report.milliwatts = Math.round(20_000 + 170_000 * load);
      report.celsius = Math.round(38 + 28 * load);
      report.fans = report.fans.map(() => Math.round(30 + 35 * load));
    },
  };
};

const serverScene: SceneBuilder = ({ redfish }) => {
  const { bmc, control, cpus, fans, supplies } = rackServer();
  const url = 'https://rack.invalid';
  redfish.servers.set(url, bmc);
  return {
    devices: { rack: { driver: 'redfish', url, ...bmc.account, interval: '5s' } },
    advance(seconds) {
      const load = wave(seconds, 113);
      const watts = (control.PowerConsumedWatts = 2 * Math.round(60 + 70 * load));
      for (const supply of supplies)
        Object.assign(supply, { PowerInputWatts: watts / 2, PowerOutputWatts: 0.45 * watts });
      cpus.forEach((cpu, at) => (cpu.ReadingCelsius = Math.round(40 + 24 * load) - 3 * at));
      for (const fan of fans) fan.Reading = 120 * Math.round(30 + 22 * load);
    },
  };
};

export const powerScenes: readonly SceneBuilder[] = [
  raplScene,
  piScene,
  laptopScene,
  upsScene,
  bmcScene,
  nvidiaScene,
  serverScene,
];
