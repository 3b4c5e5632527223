#!/bin/sh
# A mutant may listen on any address, dial out or hang. So the run has a network with only loopback, and its own
# process ids, which ends every process that it started.
set -e
cd "$(dirname "$0")/../.."
[ -d test/mutation/node_modules ] || npm ci -s --prefix test/mutation
exec unshare --map-root-user --net --pid --mount-proc --kill-child \
  sh -c 'ip link set lo up && exec node test/mutation/main.mjs "$@"' sh "$@"
