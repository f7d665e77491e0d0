#!/usr/bin/env bash
# Builds, for the guest's kernel, Linux's PMBus drivers (the reference for our readings) and the relay adapter.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../modules.sh"
need_packages qemu-system-arm

linux_source "$series" drivers/hwmon
build_modules "$cache/pmbus/modules" "$linux/$series"/drivers/hwmon/pmbus/*.[ch] "$here/i2c-relay.c" <<'END'
obj-m := pmbus_core.o pmbus.o adm1275.o isl68137.o max31785.o max34440.o ucd9000.o i2c-relay.o
END
