import { CorsairSimulator, type SimulatedRail } from '../corsair.js';
import { MsiSimulator } from '../msi.js';
import { NzxtSimulator } from '../nzxt.js';
import { ZdpmsSimulator } from '../zdpms.js';
import { wave, type SceneBuilder } from './scene.js';

/** Puts a load on a rail, which sags under it, and returns its watts. */
function applyLoad(rail: SimulatedRail, nominal: number, amperes: number): number {
  rail.volts = nominal * (1.01 - amperes / 1500);
  rail.amperes = amperes;
  rail.watts = rail.volts * amperes;
  return rail.watts;
}

const zdpmsScene: SceneBuilder = ({ hid }) => {
  const supply = new ZdpmsSimulator();
  hid.plug('1-1', supply);
  return {
    devices: { psu: { driver: 'zdpms', name: 'Desk PSU', usb_port: '1-1', allow: ['rail_mode'] } },
    advance(seconds) {
      const load = wave(seconds, 47);
      supply.set(0x27, 228 + 4 * wave(seconds, 31));
      supply.set(0x28, 12.12 - 0.15 * load);
      supply.set(0x2b, 12.15 - 0.12 * load);
      supply.set(0x2c, 3 + 9 * load);
      supply.set(0x2d, 1.8 + wave(seconds, 19));
      supply.set(0x2e, 1.2 + 0.6 * wave(seconds, 23));
      supply.set(0x2f, 2 + 7 * load);
      supply.set(0x30, 36 + 16 * wave(seconds - 5, 47));
    },
  };
};

const corsairScene: SceneBuilder = ({ hid }) => {
  const supply = new CorsairSimulator();
  const { uptime, totalUptime } = supply;
  const [twelve, five, three] = supply.rails;
  hid.plug('1-2', supply);
  const allow = ['rail_mode', 'pwm1', 'pwm1_enable'];
  return {
    devices: { corsair: { driver: 'corsair', usb_port: '1-2', allow } },
    advance(seconds) {
      const load = wave(seconds, 61);
      supply.outputWatts =
        applyLoad(twelve, 12, 8 + 30 * load) +
        applyLoad(five, 5, 2 + 1.5 * wave(seconds, 17)) +
        applyLoad(three, 3.3, 1 + wave(seconds, 29));
      const automatic = supply.fanMode === 0;
      if (automatic) supply.fanDuty = Math.round(27 + 50 * Math.max(0, load - 0.4));
      supply.fanRpm = automatic && supply.fanDuty < 30 ? 0 : 17 * supply.fanDuty;
      supply.vrmCelsius = 42 + 14 * wave(seconds - 6, 61) - supply.fanRpm / 200;
      supply.caseCelsius = 0.6 * supply.vrmCelsius + 7;
      supply.uptime = uptime + Math.floor(seconds);
      supply.totalUptime = totalUptime + Math.floor(seconds);
    },
  };
};

const nzxtScene: SceneBuilder = ({ hid }) => {
  const supply = new NzxtSimulator(0x5912);
  const [peripherals, eps, motherboard, five, three] = supply.rails;
  hid.plug('1-3', supply);
  return {
    devices: { nzxt: { driver: 'nzxt', usb_port: '1-3' } },
    advance(seconds) {
      const heat = wave(seconds - 8, 53);
      applyLoad(peripherals, 12, 1 + 0.5 * wave(seconds, 13));
      applyLoad(eps, 12, 2 + 8 * wave(seconds, 53));
      applyLoad(motherboard, 12, 3 + 12 * wave(seconds, 71));
      applyLoad(five, 5, 1.5 + wave(seconds, 37));
      applyLoad(three, 3.3, 0.4 + 0.5 * wave(seconds, 41));
      supply.celsius = Math.round(38 + 12 * heat);
      supply.fanRpm = 450 + 400 * heat;
    },
  };
};

const msiScene: SceneBuilder = ({ hid }) => {
  const supply = new MsiSimulator();
  const { uptime, totalUptime } = supply;
  hid.plug('1-4', supply);
  return {
    devices: { msi: { driver: 'msi', usb_port: '1-4' } },
    advance(seconds) {
      const load = wave(seconds, 67);
      const pins = [0.96, 1, 1.04, 0.98, 1.05, 0.97].map((share) => share * (0.4 + 7 * load));
      supply.connectors[0] = pins;
      supply.rails[0] = { volts: 12.1 - 0.1 * load, amperes: pins.reduce((sum, pin) => sum + pin, 8) };
      supply.efficiency = 84 + 9 * load;
      supply.celsius = 36 + 12 * wave(seconds - 6, 67);
      supply.fanDuty = load > 0.6 ? Math.round(40 * load) : 0;
      supply.fanRpm = 20 * supply.fanDuty;
      supply.uptime = uptime + Math.floor(seconds);
      supply.totalUptime = totalUptime + Math.floor(seconds);
    },
  };
};

export const usbScenes: readonly SceneBuilder[] = [zdpmsScene, corsairScene, nzxtScene, msiScene];
