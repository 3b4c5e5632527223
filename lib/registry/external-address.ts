import { networkInterfaces } from 'node:os';

/** The machine's first IPv4 address that is not loopback. */
export function externalAddress(): string | undefined {
  return Object.values(networkInterfaces())
    .flat()
    .find((each) => each?.family === 'IPv4' && !each.internal)?.address;
}
