#!/usr/bin/env bash
# Builds Linux's drivetemp, with its source unchanged, so that it takes QEMU's disks.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../modules.sh"

linux_source "$series" drivers/hwmon
build_modules "$cache/nas" "$here/sata.h" "$linux/$series/drivers/hwmon/drivetemp.c" <<'END'
obj-m := drivetemp.o
CFLAGS_drivetemp.o := -include $(src)/sata.h
END
