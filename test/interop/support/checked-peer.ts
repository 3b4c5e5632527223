import { start } from '../../support/process';

/** Starts a peer that runs a named check as a consumer for each line of its input. `check` rejects with its complaint. */
export async function startCheckedPeer(command, args, options = {}) {
  const peer = start(command, args, options);
  await peer.waitFor(/peer is ready/).catch(async (error) => Promise.reject((await peer.stop(), error)));
  let checks = 0;
  async function check(name, url, redials = 2) {
    const id = `check-${checks++}`;
    peer.child.stdin.write(`${id} ${name} ${url}\n`);
    const [, outcome] = await peer.waitFor(new RegExp(`${id} (.*)`));
    // On a busy machine, Dubbo 3.2 sometimes gives up connecting, or finds its new connection unavailable, before any call.
    if (
      redials > 0 &&
      /failed to connect to server \S+ client-side timeout|Failed to check the status of the service/.test(
        outcome,
      )
    )
      return check(name, url, redials - 1);
    if (outcome !== 'passed') throw new Error(outcome);
    return outcome;
  }
  return { ...peer, check };
}
