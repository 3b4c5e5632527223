import { connect as dial } from 'node:net';
import { DubboFrameReader } from '../../lib/protocol/dubbo/dubbo-frames';
import { closeAfterTest } from './app';

/** A short ASCII string in Hessian. */
export const text = (value) => Buffer.from([value.length, ...Buffer.from(value)]);

export function dubboFrame(flags, id, body, length = body.length) {
  const header = Buffer.from([0xda, 0xbb, flags, ...Array(13).fill(0)]);
  header.writeUInt32BE(id, 8);
  header.writeUInt32BE(length, 12);
  return Buffer.concat([header, body]);
}

export const dubboRequest = (name, method, descriptor = '', args = []) =>
  Buffer.concat([
    ...['2.0.2', name, '0.0.0', method, descriptor].map(text),
    Buffer.from(args),
    Buffer.from('HZ'),
  ]);

export function rawPeer(port) {
  const [socket, frames] = [dial(port, '127.0.0.1').on('error', () => undefined), []];
  const reader = new DubboFrameReader(Infinity, ({ id, status, flags }, body) =>
    frames.push({ id: Number(id), status, flags, text: body.toString('latin1', 0, 300) }),
  );
  closeAfterTest(() => socket.destroy());
  return { socket: socket.on('data', (chunk) => reader.push(chunk)), frames };
}
