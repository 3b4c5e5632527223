import type { Socket } from 'node:net';

/** Enough of the HTTP/2 preface to tell it from any HTTP/1.1 method. */
export const HTTP2_MAGIC = Buffer.from('PRI *');

/** Reports which of `magics` a connection begins with, if any. The socket is left paused, with its bytes put back. */
export function sniff(socket: Socket, magics: readonly Buffer[], onKnown: (magic?: Buffer) => void): void {
  let seen = Buffer.alloc(0);
  const onData = (chunk: Buffer): void => {
    seen = Buffer.concat([seen, chunk]);
    const match = magics.find((magic) =>
      magic.subarray(0, seen.length).equals(seen.subarray(0, magic.length)),
    );
    if (match && seen.length < match.length) return;
    socket.off('data', onData).pause().unshift(seen);
    onKnown(match);
  };
  socket.on('data', onData);
}
