#!/usr/bin/env bash
# Builds the guest's RAPL zones and battery, and gets the programs that judge them.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../modules.sh"
need_packages powercap-utils ipmitool acpica-tools libexpat1 libgudev-1.0-0 libupower-glib3

mkdir -p "$cache/power"
# Not installed, since they would add services to this machine and so to every guest.
unpack "$cache/power/upower" upower dbus-daemon libdbus-1-3
build_modules "$cache/power/modules" "$here/rapl-zones.c" <<<'obj-m := rapl-zones.o'
iasl -vs -p "$cache/power/batteries" "$here/batteries.asl" >/dev/null
