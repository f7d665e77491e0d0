// The driver for MSI's boards, Fred78290/nct6687d, as of May 2026.
import { byte, cached, delayed, firmware, percent, pwmOf } from './model.js';

/**
 * A duty forces manual. pwmN shows the output, which follows half a second late, through a cache of 1 s that a duty
 * refreshes and a mode does not. With `flattens`, as with msi_fan_brute_force, a duty also replaces the curve's points;
 * with `keepsCurve`, as since its pull request 190, the automatic mode puts them back.
 */
export const nct6687 = ({ automatic = 2, number = 1, flattens = false, keepsCurve = false }) => ({
  name: 'nct6687',
  found: { manual: false, pwm: 91, isFlat: false },
  files(r, _, duty) {
    const output = delayed(() => pwmOf(duty()), 500);
    const read = () => ({ mode: r.manual ? 1 : automatic, pwm: output.get() });
    const cache = cached(read, 1000);
    function setMode(mode) {
      if (mode !== 1 && mode !== automatic) return 'EINVAL';
      output.note();
      r.manual = mode === 1;
      if (keepsCurve && !r.manual) r.isFlat = false;
    }
    function setDuty(pwm) {
      if (!byte(pwm)) return 'EINVAL';
      output.note();
      Object.assign(r, { manual: true, pwm, isFlat: flattens });
      Object.assign(cache(), read());
    }
    return {
      [`pwm${number}_enable`]: [() => cache().mode, setMode],
      [`pwm${number}`]: [() => cache().pwm, setDuty],
      ...(keepsCurve && { fan_control_watchdog: [() => 0] }),
    };
  },
  duty: (r, room) => (r.manual || r.isFlat ? percent(r.pwm) : firmware(room)),
  follows: (r) => !r.manual && !r.isFlat,
  unseen: ['pwm'],
});
