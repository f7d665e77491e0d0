import { roundHalfAway, type NumberFormat } from './number-format.js';

/** A voltage table that runs from the code `first`, at `start` millivolts, to the code `last`. Other codes are off. */
function vid(name: string, first: number, last: number, start: number, step: number): NumberFormat {
  const decode = (code: number): number | null => {
    if (code > 0xff) return null;
    return code < first || code > last ? 0 : (start + step * (code - first)) / 1000;
  };
  const ends = [start / 1000, (start + step * (last - first)) / 1000];
  return {
    name,
    min: Math.min(...ends),
    max: Math.max(...ends),
    decode,
    encode(volts) {
      const code = first + roundHalfAway((volts * 1000 - start) / step);
      return code >= first && code <= last ? code : null;
    },
  };
}

export const vidTables = {
  vr11: vid('vr11', 0x02, 0xb2, 1600, -6.25),
  vr12: vid('vr12', 0x01, 0xff, 250, 5),
  vr13: vid('vr13', 0x01, 0xff, 500, 10),
  imvp9: vid('imvp9', 0x01, 0xff, 200, 10),
  amd: vid('amd', 0x00, 0xd8, 1550, -6.25),
};
