export type I2cBackend = object;
