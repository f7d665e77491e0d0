// Decodes a chassis's `Power` and `Thermal` resources.
import type { Resource } from '../../transport/redfish/link.js';
import { listOf, numberOf, statusOf, textOf } from './fields.js';
import type { PowerParts, RedfishKind, SensorPart, ThermalParts } from './parts.js';

function sensorOf(kind: RedfishKind, member: Resource, value: unknown): SensorPart {
  return {
    kind,
    name: textOf(member.Name) || textOf(member.FanName),
    // `MemberId` is no help: it is often only the place in the list.
    id: String(numberOf(member.SensorNumber) ?? ''),
    value: numberOf(value),
    status: statusOf(member),
    limits: {
      lcrit: numberOf(member.LowerThresholdCritical),
      min: numberOf(member.LowerThresholdNonCritical),
      max: numberOf(member.UpperThresholdNonCritical),
      crit: numberOf(member.UpperThresholdCritical),
      emergency: numberOf(member.UpperThresholdFatal),
    },
  };
}

function fanOf(fan: Resource): SensorPart {
  const isPercent = /^(percent|%)$/i.test(textOf(fan.ReadingUnits ?? fan.Units));
  return sensorOf(isPercent ? 'duty' : 'fan', fan, fan.Reading ?? fan.CurrentReading ?? fan.ReadingRPM);
}

export function decodeThermal({ Temperatures, Fans, Redundancy }: Resource): ThermalParts {
  const temperatures = listOf(Temperatures).map((each) => sensorOf('temperature', each, each.ReadingCelsius));
  return { sensors: [...temperatures, ...listOf(Fans).map(fanOf)], redundancy: listOf(Redundancy).map(statusOf) };
}

export function decodePowerResource({ PowerControl, PowerSupplies, Voltages, Redundancy }: Resource): PowerParts {
  // Further entries are parts of the first, and supplies may be shared with other servers, so nothing is added up.
  const watts = listOf(PowerControl)[0]?.PowerConsumedWatts;
  return {
    watts: watts === undefined ? undefined : numberOf(watts),
    sensors: listOf(Voltages).map((each) => sensorOf('voltage', each, each.ReadingVolts)),
    // `LastPowerOutputWatts` is left out: it is one supply's input on some servers, and the sum of all on others.
    supplies: listOf(PowerSupplies).map((supply) => ({
      name: textOf(supply.Name),
      status: statusOf(supply),
      inputWatts: numberOf(supply.PowerInputWatts),
      outputWatts: numberOf(supply.PowerOutputWatts),
      inputVolts: numberOf(supply.LineInputVoltage),
    })),
    redundancy: listOf(Redundancy).map(statusOf),
  };
}
