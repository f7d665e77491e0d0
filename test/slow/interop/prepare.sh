#!/usr/bin/env bash
# Puts two Home Assistants and Node-RED into the cache, at the versions in versions.json.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../support/system.sh"
need_packages mosquitto
version() { node -p "require('$here/versions.json').$1"; }

# install_home_assistant RELEASE VENV [COMMAND THAT ENTERS ITS ROOT...]
install_home_assistant() {
  local release="$1" venv="$2"
  shift 2
  local pip=("$@" "$venv/bin/python" -m pip install --quiet --no-compile --disable-pip-version-check)
  "${pip[@]}" "homeassistant==$release"
  local package
  package="$("$@" "$venv/bin/python" -c 'import homeassistant; print(homeassistant.__path__[0])')"
  "${pip[@]}" -c "$package/package_constraints.txt" $("$@" "$venv/bin/python" - <"$here/requirements.py")
}

newest() {
  local root="$cache/home-assistant-$(version newest)"
  [ ! -f "$root/done" ] || return 0
  # It needs Python 3.14, which only Debian's testing suite has.
  [ -x "$root/usr/bin/python3" ] || debian_root forky "$root" ca-certificates,python3-venv,tzdata
  as_root cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
  as_root cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
  local inside=(as_root chroot "$root" env -u PIP_FIND_LINKS PIP_CERT=/etc/ssl/certs/ca-certificates.crt)
  "${inside[@]}" python3 -m venv /venv
  install_home_assistant "$(version newest)" /venv "${inside[@]}"
  as_root touch "$root/done"
}

oldest() {
  local venv="$cache/home-assistant-$(version oldest)" python
  [ ! -f "$venv/done" ] || return 0
  for python in "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.12*/bin/python python3.12 ''; do
    if "$python" -V >/dev/null 2>&1; then break; fi
  done
  [ -n "$python" ] || {
    echo "Home Assistant $(version oldest) needs Python 3.12: put python3.12 on the PATH, or install it with pyenv" >&2
    return 1
  }
  "$python" -m venv --clear "$venv"
  install_home_assistant "$(version oldest)" "$venv"
  # That release leaves these two unpinned, and cannot import their later versions.
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check 'josepy<2' 'pycares<4.9'
  touch "$venv/done"
}

node_red() {
  local folder="$cache/node-red-$(version nodeRed)"
  [ ! -f "$folder/done" ] || return 0
  # It needs a newer Node than the bridge does.
  npm install --silent --no-audit --no-fund --prefix "$folder" "node-red@$(version nodeRed)" "node-linux-$(node -p process.arch)@22"
  touch "$folder/done"
}

newest &
newest_job=$!
oldest
node_red
wait "$newest_job"
