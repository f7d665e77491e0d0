# Sourced by the scripts that build modules for the guest's kernel, once prepare.sh has fetched that kernel.
source "$(dirname "${BASH_SOURCE[0]}")/../support/system.sh"
need_packages gcc-12 make libelf1

version="$(cat "$cache/kernel/version")"
series="$(cut -d. -f1,2 <<<"$version")"
linux="$cache/linux-$version"

# unpack FOLDER PACKAGE...: the packages' files, without installing them.
unpack() {
  local folder="$1" downloads package
  shift
  [ ! -d "$folder" ] || return 0
  update_package_lists
  mkdir -p "$linux" && downloads="$(mktemp -d "$linux/unpacking-XXXXXX")"
  (cd "$downloads" && apt-get download -qq "$@" 2>/dev/null)
  for package in "$downloads"/*.deb; do dpkg -x "$package" "$downloads/root"; done
  mv -T "$downloads/root" "$folder" && rm -r "$downloads"
}

# linux_source SERIES FOLDER: puts a folder of Debian's source, such as drivers/hwmon, at $linux/SERIES/FOLDER.
linux_source() {
  local root="$linux/$1" unpacking
  [ ! -d "$root/$2" ] || return 0
  unpack "$root" "linux-source-$1"
  unpacking="$(mktemp -d "$linux/unpacking-XXXXXX")"
  tar -xf "$root/usr/src/linux-source-$1.tar.xz" -C "$unpacking" --strip-components 1 "linux-source-$1/$2"
  mkdir -p "$root/$(dirname "$2")" && mv -T "$unpacking/$2" "$root/$2" && rm -r "$unpacking"
}

# build_modules FOLDER FILE...: builds the files in FOLDER, by the Kbuild text on standard input.
build_modules() {
  local folder="$1" headers="$linux/headers" file
  shift
  unpack "$headers" "linux-headers-$version" "linux-headers-${version%-amd64}-common" "linux-kbuild-$series"
  sed -i "s| /usr/src| $headers/usr/src|g" "$headers/usr/src/linux-headers-$version/Makefile"
  mkdir -p "$folder" && cat >"$folder/Kbuild"
  # An unchanged file keeps its time, so that make skips it.
  for file in "$@"; do cmp -s "$file" "$folder/${file##*/}" || cp "$file" "$folder"; done
  make -s -j"$(nproc)" -C "$headers/usr/src/linux-headers-$version" M="$folder" CONFIG_DEBUG_INFO_BTF_MODULES= modules
}
