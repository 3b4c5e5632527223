import { once } from 'node:events';
import { lstat, unlink } from 'node:fs/promises';
import { type AddressInfo, connect, type Server } from 'node:net';
import { formatAddress, type TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';

const NO_IPV6 = ['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT'];
/** A port that was free on 127.0.0.1 may be taken on ::1. */
const FREE_PORT_TRIES = 10;

/** Opens the port or Unix socket. `localhost` has two addresses, and `twin` listens on the second. */
export async function bind(server: Server, twin: Server, address: TripleAddress): Promise<TripleAddress> {
  const { host, port, socketPath } = address;
  try {
    if (socketPath) {
      await bindSocketFile(server, socketPath);
      return { host, port, socketPath };
    }
    if (/^localhost\.?$/i.test(host)) await bindLoopbacks(server, twin, port);
    else await once(server.listen({ host: host || undefined, port }), 'listening');
  } catch (error) {
    const code = codeOf(error);
    const taken = `the ${socketPath ? 'path' : 'port'} is already in use (EADDRINUSE)`;
    const message = `Cannot listen on ${formatAddress(address)}: ${code === 'EADDRINUSE' ? taken : messageOf(error)}`;
    throw Object.assign(new Error(message, { cause: error }), { code });
  }
  const bound = server.address() as AddressInfo;
  return { host: bound.address, port: bound.port };
}

async function bindLoopbacks(server: Server, twin: Server, port: number): Promise<void> {
  for (let tries = 1; ; tries++) {
    await once(server.listen(port, '127.0.0.1'), 'listening');
    try {
      return void (await once(twin.listen((server.address() as AddressInfo).port, '::1'), 'listening'));
    } catch (error) {
      if (NO_IPV6.includes(codeOf(error))) return;
      if (port !== 0 || tries === FREE_PORT_TRIES) throw error;
      server.close();
    }
  }
}

async function bindSocketFile(server: Server, path: string): Promise<void> {
  try {
    await once(server.listen({ path }), 'listening');
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE' || !(await isAbandoned(path))) throw error;
    await unlink(path);
    await once(server.listen({ path }), 'listening');
  }
}

/** A process that is killed leaves its socket file behind. */
async function isAbandoned(path: string): Promise<boolean> {
  if (path.startsWith('\0') || !(await lstat(path)).isSocket()) return false;
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    return codeOf(error) === 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}
