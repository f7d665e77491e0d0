export class SimulatedI2c {}
