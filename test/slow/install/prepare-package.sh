# Part of prepare.sh: Debian 12 with no Node, the released version to upgrade from, and libraries for arm64.
need_packages qemu-user
released=1c373df

if [ ! -f package.ext4 ]; then
  root_tar bookworm debian12 systemd,udev,kmod,procps,libusb-1.0-0
  unpack debian12
  # The guest has no network, so the release's own commands run here. The test moves the result to /usr/local.
  rm -rf released && mkdir released
  git -C "$repository" archive "$released" | tar -x -C released
  (cd released && npm ci --silent --prefer-offline --ignore-scripts && npm pack --silent >/dev/null)
  npm install --silent --prefer-offline -g --prefix "$work/root/srv/released" ./released/hwmon2mqtt-*.tgz
  install "$(node -p process.execPath)" root/srv/released/bin/
  rm -rf released
  disk package
fi

if [ ! -d arm64 ]; then
  update_package_lists
  rm -rf arm64.part
  mmdebstrap --quiet --variant=extract --architectures=arm64 --include=libstdc++6,libudev1,libusb-1.0-0 bookworm arm64.part \
    "deb $(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1) bookworm main"
  mv arm64.part arm64
fi
