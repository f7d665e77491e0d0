#!/usr/bin/env bash
# Puts Debian's kernel, its modules and an initramfs into the cache. Nothing is installed into /boot.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../support/system.sh"
need_packages qemu-system-x86 busybox-static cpio kmod socat xz-utils mosquitto libusb-1.0-0 libudev1 udev systemd sudo procps \
  i2c-tools lm-sensors liquidctl

kernel="$cache/kernel"
if [ ! -f "$kernel/version" ]; then
  rm -rf "$kernel" && mkdir -p "$kernel" && cd "$kernel"
  update_package_lists
  package="$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2; exit }')"
  apt-get download -qq "$package" 2>/dev/null
  dpkg -x "$package"_*.deb root && rm ./*.deb
  version="${package#linux-image-}"
  depmod -b root "$version"
  cp "root/boot/vmlinuz-$version" vmlinuz
  echo "$version" >version
fi

if ! cmp -s "$here/guest/init" "$kernel/initramfs/init" || [ ! -f "$kernel/initramfs.cpio" ]; then
  cd "$kernel" && rm -rf initramfs initramfs.cpio && mkdir -p initramfs/{bin,modules}
  cp "$(command -v busybox)" initramfs/bin/
  install -m 755 "$here/guest/init" initramfs/init
  modprobe -d "$kernel/root" -S "$(cat version)" --show-depends -a virtio_pci virtio_console virtio_net 9pnet_virtio 9p overlay |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
    cp "$module" initramfs/modules/
    basename "$module" >>initramfs/modules/order
  done
  (cd initramfs && find . | cpio --quiet -o -H newc) >initramfs.cpio
fi

for script in "$here"/*/prepare.sh; do
  if [ -f "$script" ]; then bash "$script"; fi
done
