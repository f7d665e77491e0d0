import { CorsairSimulator } from '../corsair.js';
import { NzxtSimulator, type NzxtRail } from '../nzxt.js';
import { wander, type SceneBuilder } from './scene.js';

/** Puts a load on a rail, which sags under it, and returns its watts. */
function draw(rail: NzxtRail, nominal: number, amperes: number): number {
  rail.volts = nominal * (1.01 - amperes / 1500);
  rail.amperes = amperes;
  rail.watts = rail.volts * amperes;
  return rail.watts;
}

const corsairScene: SceneBuilder = ({ hid }) => {
  const supply = new CorsairSimulator();
  const { uptime, totalUptime } = supply;
  const [twelve, five, three] = supply.rails;
  hid.plug('1-2', supply);
  const allow = ['rail_mode', 'pwm1', 'pwm1_enable'];
  return {
    devices: { corsair: { driver: 'corsair', usb_port: '1-2', allow } },
    advance(seconds) {
      const load = wander(seconds, 61);
      supply.outputWatts =
        draw(twelve, 12, 8 + 30 * load) +
        draw(five, 5, 2 + 1.5 * wander(seconds, 17)) +
        draw(three, 3.3, 1 + wander(seconds, 29));
      const automatic = supply.fanMode === 0;
      if (automatic) supply.fanDuty = Math.round(27 + 50 * Math.max(0, load - 0.4));
      supply.fanRpm = automatic && supply.fanDuty < 30 ? 0 : 17 * supply.fanDuty;
      supply.vrmCelsius = 42 + 14 * wander(seconds - 6, 61) - supply.fanRpm / 200;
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
      const warmth = wander(seconds - 8, 53);
      draw(peripherals, 12, 1 + 0.5 * wander(seconds, 13));
      draw(eps, 12, 2 + 8 * wander(seconds, 53));
      draw(motherboard, 12, 3 + 12 * wander(seconds, 71));
      draw(five, 5, 1.5 + wander(seconds, 37));
      draw(three, 3.3, 0.4 + 0.5 * wander(seconds, 41));
      supply.celsius = Math.round(38 + 12 * warmth);
      supply.fanRpm = 450 + 400 * warmth;
    },
  };
};

export const usbScenes: readonly SceneBuilder[] = [corsairScene, nzxtScene];
