import { once } from 'node:events';
import { lstat, unlink } from 'node:fs/promises';
import { type AddressInfo, connect, type ListenOptions, type Server } from 'node:net';
import { FIRST_FREE_PORT, formatAddress, type TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';

const NO_IPV6 = ['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT'];
/** How many ports to try for `localhost:0`. A port that is free on 127.0.0.1 may be taken on ::1. */
const FREE_PORT_TRIES = 10;
/** Dubbo's default for Triple, where the search for port -1 begins. */
const FIRST_PORT = 50051;
const LAST_PORT = 65535;
/** Windows refuses the ports that it has reserved with EACCES. */
const TAKEN = process.platform === 'win32' ? ['EADDRINUSE', 'EACCES'] : ['EADDRINUSE'];

/**
 * Opens the port or Unix socket. `localhost` has two addresses, and `ipv6Server` listens on ::1.
 * With `orNextFree`, and for port -1, it takes the first free port and does not share it with other cluster workers.
 */
export async function bind(
  server: Server,
  ipv6Server: Server,
  address: TripleAddress,
  orNextFree = false,
): Promise<TripleAddress> {
  const { host, port, socketPath } = address;
  try {
    if (socketPath) {
      await bindSocketFile(server, socketPath);
      return { host, port, socketPath };
    }
    if (port === FIRST_FREE_PORT) await bindFirstFree(server, ipv6Server, host, FIRST_PORT);
    else if (orNextFree) await bindFirstFree(server, ipv6Server, host, port);
    else await bindPort(server, ipv6Server, { host, port });
  } catch (error) {
    const code = codeOf(error);
    const taken = `the ${socketPath ? 'path' : 'port'} is already in use (EADDRINUSE)`;
    const message = `Cannot listen on ${formatAddress(address)}: ${code === 'EADDRINUSE' ? taken : messageOf(error)}`;
    throw Object.assign(new Error(message, { cause: error }), { code });
  }
  const bound = server.address() as AddressInfo;
  return { host: bound.address, port: bound.port };
}

async function bindFirstFree(server: Server, ipv6Server: Server, host: string, first: number): Promise<void> {
  for (let port = first; ; port++) {
    try {
      return await bindPort(server, ipv6Server, { host, port, exclusive: true });
    } catch (error) {
      if (!TAKEN.includes(codeOf(error)) || port === LAST_PORT) throw error;
      if (server.listening) server.close();
    }
  }
}

async function bindPort(server: Server, ipv6Server: Server, options: ListenOptions): Promise<void> {
  if (/^localhost\.?$/i.test(options.host!)) await bindLoopbacks(server, ipv6Server, options);
  else await once(server.listen({ ...options, host: options.host || undefined }), 'listening');
}

async function bindLoopbacks(server: Server, ipv6Server: Server, options: ListenOptions): Promise<void> {
  for (let tries = 1; ; tries++) {
    await once(server.listen({ ...options, host: '127.0.0.1' }), 'listening');
    const { port } = server.address() as AddressInfo;
    try {
      return void (await once(ipv6Server.listen({ ...options, host: '::1', port }), 'listening'));
    } catch (error) {
      if (NO_IPV6.includes(codeOf(error))) return;
      if (options.port !== 0 || tries === FREE_PORT_TRIES) throw error;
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

/** Returns whether the path is a socket file on which nobody listens. A killed process leaves such a file behind. */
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
