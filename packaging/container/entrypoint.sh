#!/bin/sh
# The compose file's entry point. Docker restarts a container whatever its exit status, and a bad config does not
# fix itself. So after one, the container stays up, unhealthy and idle, with the fault at the end of its log.
[ $# = 0 ] || exec hwmon2mqtt "$@"

hwmon2mqtt &
bridge=$!
trap 'kill -TERM $bridge' TERM INT
trap 'kill -HUP $bridge' HUP
# A signal ends the wait early.
until wait $bridge; status=$?; ! kill -0 $bridge 2>/dev/null; do :; done
trap '' TERM INT HUP
# As the service does, in case the bridge crashed or a chip was too slow for it.
hwmon2mqtt restore
[ $status = 2 ] || exit $status

trap 'exit 2' TERM INT
echo 'The bridge is stopped. Fix the config, then run "docker compose restart hwmon2mqtt".' >&2
sleep infinity &
wait
