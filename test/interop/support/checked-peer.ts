import { start } from '../../support/process';

/** Starts a peer that runs a named check as a consumer for each line of its input. `check` rejects with its complaint. */
export async function startCheckedPeer(command, args, options = {}) {
  const peer = start(command, args, options);
  await peer.waitFor(/peer is ready/).catch(async (error) => Promise.reject((await peer.stop(), error)));
  let checks = 0;
  async function check(name, url, mayRepeat = true) {
    const [id, from] = [`check-${checks++}`, peer.lines.length];
    peer.child.stdin.write(`${id} ${name} ${url}\n`);
    const [, outcome] = await peer.waitFor(new RegExp(`${id} (.*)`));
    if (outcome === 'passed') return outcome;
    // On a busy machine Dubbo Java 3.2 now and then times out on its own connect, before it has made a call.
    const hadNoConnection = peer.lines
      .slice(from)
      .some((line) => /failed to connect .* client-side timeout/.test(line));
    if (hadNoConnection && mayRepeat) return check(name, url, false);
    throw new Error(outcome);
  }
  return { ...peer, check };
}
