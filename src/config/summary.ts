import { checked, list, section } from '../schema/field.js';
import { lowerCased } from '../schema/scalars.js';

const powerChannel = lowerCased('', '<device>/power/<channel>, without *', /^[a-z0-9_-]+\/power\/[a-z0-9_-]+$/);

export const summary = section("The machine's summary.", {
  power: checked(
    list("The channels whose sum is the machine's watts; `[]` for none. Default: the best source.", powerChannel),
    (channels) => {
      const repeated = channels.find((channel, index) => channels.indexOf(channel) !== index);
      return repeated && `${repeated} would be counted twice; name it once`;
    },
  ),
});
