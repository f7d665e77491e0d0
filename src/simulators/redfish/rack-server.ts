import { RedfishSimulator } from './bmc.js';

const link = (path: string) => ({ '@odata.id': `/redfish/v1/${path}` });
const healthy = () => ({ State: 'Enabled', Health: 'OK' });

function temperature(Name: string, ReadingCelsius: number, UpperThresholdCritical: number) {
  return { Name, ReadingCelsius, UpperThresholdCritical, Status: healthy() };
}

function fan(Name: string) {
  return { Name, Reading: 4200, ReadingUnits: 'RPM', LowerThresholdCritical: 480, Status: healthy() };
}

function supply(Name: string) {
  return { Name, PowerInputWatts: 91, PowerOutputWatts: 82, LineInputVoltage: 230, Status: healthy() };
}

/** A server with two CPUs and two supplies, in the old schema. Change the parts that it returns to change its readings. */
export function rackServer() {
  const parts = {
    control: { PowerConsumedWatts: 182 },
    inlet: temperature('Inlet Temp', 22, 47),
    cpus: [temperature('CPU1 Temp', 48, 95), temperature('CPU2 Temp', 45, 95)],
    fans: [fan('Fan1'), fan('Fan2')],
    supplies: [supply('PS1 Status'), supply('PS2 Status')],
  };
  const power = {
    PowerControl: [parts.control],
    PowerSupplies: parts.supplies,
    Redundancy: [{ Status: healthy() }],
    Voltages: [{ Name: 'CPU1 VCORE PG', ReadingVolts: 1, Status: healthy() }],
  };
  const thermal = { Temperatures: [parts.inlet, ...parts.cpus], Fans: parts.fans };
  const chassis = {
    Id: '1',
    ChassisType: 'RackMount',
    PowerState: 'On',
    Power: link('Chassis/1/Power'),
    Thermal: link('Chassis/1/Thermal'),
    Links: { ComputerSystems: [link('Systems/1')] },
  };
  const bmc = new RedfishSimulator({
    '/redfish/v1': {
      Chassis: link('Chassis'),
      Systems: link('Systems'),
      Links: { Sessions: link('SessionService/Sessions') },
    },
    '/redfish/v1/Systems': { Members: [link('Systems/1')] },
    '/redfish/v1/Systems/1': {
      Manufacturer: 'Acme',
      Model: 'Rack server',
      SerialNumber: 'SIM0001RACK',
      PowerState: 'On',
    },
    '/redfish/v1/Chassis': { Members: [link('Chassis/1')] },
    '/redfish/v1/Chassis/1': chassis,
    '/redfish/v1/Chassis/1/Power': power,
    '/redfish/v1/Chassis/1/Thermal': thermal,
  });
  return { bmc, chassis, power, thermal, ...parts };
}
