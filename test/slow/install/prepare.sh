#!/usr/bin/env bash
# Makes the disk that a guest starts from, and what its test installs there. It needs root.
# Usage: prepare.sh package | container
here="$(cd "$(dirname "$0")" && pwd)"
repository="$(cd "$here/../../.." && pwd)"
source "$here/../support/system.sh"
[ "$(id -u)" = 0 ] || { echo "run this as root: it makes Debian roots" >&2; exit 1; }
bash "$here/../kernel/prepare.sh"
need_packages mmdebstrap debian-archive-keyring e2fsprogs git
work="$cache/install"
mkdir -p "$work" && cd "$work"

# root_tar SUITE NAME PACKAGES: a minimal Debian without manuals, as NAME.tar.
root_tar() {
  [ ! -f "$2.tar" ] || return 0
  update_package_lists
  local mirror
  mirror="$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)"
  mmdebstrap --quiet --variant=apt --include="$3" --dpkgopt=force-unsafe-io \
    --dpkgopt='path-exclude=/usr/share/'{doc,info,locale,man}'/*' "$1" "$2.part.tar" "deb $mirror $1 main"
  mv "$2.part.tar" "$2.tar"
}

# unpack NAME: NAME.tar as the folder "root".
unpack() { rm -rf --one-file-system root && mkdir root && tar -xf "$1.tar" -C root --exclude='./dev/*'; }

# disk NAME: the folder "root" as NAME.ext4.
disk() {
  echo guest >root/etc/hostname
  : >root/etc/resolv.conf
  rm -rf root/etc/systemd/system/{getty,timers}.target.wants
  mke2fs -q -F -t ext4 -O ^has_journal -E lazy_itable_init=0 -d root "$1.part" 6G >/dev/null
  mv "$1.part" "$1.ext4" && rm -rf --one-file-system root
}

initramfs() {
  local folder
  folder="$(mktemp -d)" && mkdir "$folder"/{bin,modules}
  cp "$(command -v busybox)" "$folder/bin/"
  install "$here/init" "$folder/"
  modprobe -d "$cache/kernel/root" -S "$(cat "$cache/kernel/version")" --show-depends -a \
    virtio_pci virtio_console virtio_net virtio_blk 9pnet_virtio 9p crc32c_generic ext4 |
    awk '$1 == "insmod" && $2 !~ /crc32c-intel/ && !seen[$2]++ { print $2 }' | while read -r module; do
    cp "$module" "$folder/modules/"
    basename "$module" >>"$folder/modules/order"
  done
  (cd "$folder" && find . | cpio --quiet -o -H newc) >"$1.cpio"
  rm -r "$folder"
}

source "$here/prepare-$1.sh"
initramfs "$1"
