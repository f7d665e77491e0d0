#!/usr/bin/env bash
# Builds, for the guest's kernel, Linux's PMBus drivers (the reference for our readings) and the relay adapter.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../../support/system.sh"
need_packages qemu-system-arm gcc-12 make libelf1

version="$(cat "$cache/kernel/version")"
series="$(cut -d. -f1,2 <<<"$version")"
build="$cache/pmbus"

if [ "$(cat "$build/version" 2>/dev/null)" != "$version" ]; then
  rm -rf "$build" && mkdir -p "$build/modules" && cd "$build"
  update_package_lists
  apt-get download -qq "linux-headers-$version" "linux-headers-${version%-amd64}-common" "linux-kbuild-$series" \
    "linux-source-$series" 2>/dev/null
  for package in ./*.deb; do dpkg -x "$package" root; done
  tar -xf "root/usr/src/linux-source-$series.tar.xz" -C modules --strip-components 4 \
    "linux-source-$series/drivers/hwmon/pmbus"
  rm ./*.deb root/usr/src/*.tar.xz
  sed -i "s|/usr/src|$build/root/usr/src|g" "root/usr/src/linux-headers-$version/Makefile"
  echo "$version" >version
fi

cd "$build/modules"
cmp -s "$here/i2c-relay.c" i2c-relay.c || cp "$here/i2c-relay.c" .
echo 'obj-m := pmbus_core.o pmbus.o adm1275.o isl68137.o max31785.o max34440.o ucd9000.o i2c-relay.o' >Makefile
make -s -j"$(nproc)" -C "$build/root/usr/src/linux-headers-$version" M="$PWD" CONFIG_DEBUG_INFO_BTF_MODULES= modules
