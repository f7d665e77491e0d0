#!/usr/bin/env bash
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../support/system.sh"
need_packages mosquitto collectd-core libsensors5 libmosquitto1
need_nats
bash "$here/../kernel/prepare.sh"
bash "$here/../system/power/prepare.sh"
