#!/usr/bin/env bash
# Builds the guest's stand-in for a Raspberry Pi's firmware nodes.
here="$(cd "$(dirname "$0")" && pwd)"
source "$here/../modules.sh"

build_modules "$cache/rpi" "$here/firmware-nodes.c" <<<'obj-m := firmware-nodes.o'
