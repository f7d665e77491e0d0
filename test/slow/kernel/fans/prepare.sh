#!/usr/bin/env bash
# Builds, for the guest's kernel, Linux's fan drivers with their source unchanged, and the board that they drive.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../modules.sh"

linux_source "$series" drivers/hwmon
# The Kraken's driver is newer than the guest's kernel, and one header has moved since.
linux_source 6.12 drivers/hwmon
mkdir -p "$cache/fans/linux"
[ -f "$cache/fans/linux/unaligned.h" ] || echo '#include <asm/unaligned.h>' >"$cache/fans/linux/unaligned.h"

build_modules "$cache/fans" "$here"/*.[ch] "$linux/6.12/drivers/hwmon/nzxt-kraken3.c" \
  "$linux/$series"/drivers/hwmon/{nct6775.h,{nct6775-platform,it87,pwm-fan,max31790,emc2305}.c} <<'END'
obj-m := board.o nct6775-platform.o it87.o pwm-fan.o max31790.o emc2305.o nzxt-kraken3.o
CFLAGS_nct6775-platform.o := -include $(src)/ports.h
CFLAGS_it87.o := -include $(src)/ports.h
CFLAGS_pwm-fan.o := -include $(src)/device-tree.h
CFLAGS_nzxt-kraken3.o := -I$(src)
END
