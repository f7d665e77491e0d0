import { expect, test } from 'vitest';
import { faults, parse } from './support.js';

test('the environment beats the file, without the coercions of convict', () => {
  const env = {
    HWMON2MQTT_HOST: '0x58',
    HWMON2MQTT_HOMEASSISTANT_ENABLED: 'no',
    HWMON2MQTT_MQTT_PASSWORD: ' 1.10 ',
    HWMON2MQTT_DISCOVER: '["usb"]',
    HWMON2MQTT_INTERVAL: '',
  };
  expect(parse('host: nas\ninterval: 1\nmqtt: { username: 007, password_file: gone }', env)).toMatchObject({
    host: '0x58',
    interval: 1000,
    discover: ['usb'],
    homeassistant: { enabled: false },
    mqtt: { username: '007', password: ' 1.10 ' },
  });
});

test("Home Assistant's layout has a variable, although its key is named like the section of listings", () => {
  expect(parse('', { HWMON2MQTT_HOMEASSISTANT_DEVICES: 'machine' }).homeassistant.devices).toBe('machine');
});

test('a variable is named in a fault', () => {
  expect(faults('', { HWMON2MQTT_INTERVAL: '10abc' })).toEqual([
    expect.stringMatching(/^environment: HWMON2MQTT_INTERVAL: expected/),
  ]);
});
