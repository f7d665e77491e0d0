#!/usr/bin/env bash
# Gets NUT and NVIDIA's Python binding, and builds the stand-in for NVIDIA's library.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../../support/system.sh"
need_packages gcc libc6-dev python3 python3-pip libupsclient6 libnss3 libwrap0
mkdir -p "$cache/power/nvml" && cd "$cache/power"

# Unpacked and not installed, since the packages would start a server.
if [ ! -x nut/bin/upsc ]; then
  update_package_lists
  apt-get download -qq nut-server nut-client 2>/dev/null
  for package in nut-server nut-client; do dpkg -x "$package"_*.deb nut && rm "$package"_*.deb; done
fi

[ -f nvml/pynvml.py ] || /usr/bin/python3 -m pip install --quiet --disable-pip-version-check --target nvml nvidia-ml-py==13.615.71
gcc -shared -fPIC -o nvml/libnvidia-ml.so.1 "$here/nvml-stub.c"
