/** What a release offered and today's program does not. `names` is matched against `<version> <kind>: <name>`. */
export const allowedChanges = [
  {
    names: /^0\.2\.0 infoDetails: \S+\/board\/info temperature\/(cputin|systin) limits\.max$/,
    reason: 'A maximum of 80 °C is what a Nuvoton chip holds at power-on. Nobody set it, so it was a wrong result.',
  },
  {
    names: /^0\.2\.0 entityDetails: \S+:control:fan\d command_topic=\S+\/set\/pwm\d_enable$/,
    reason:
      "Home Assistant's fan entity turns on and off by a JSON command, so that turning on a fan that is on changes nothing. " +
      'The entity is the same, and the earlier topic is still obeyed.',
  },
];
