// What the two programs under test share. The runner talks to them in length-prefixed protobuf on stdin and stdout.
const { join } = require('node:path');
const { Root } = require('protobufjs');

const PACKAGE = 'connectrpc.conformance.v1';
const protoFolder = process.argv[2];
const files = ['service', 'server_compat', 'client_compat'].map(
  (name) => `connectrpc/conformance/v1/${name}.proto`,
);
const root = Object.assign(new Root(), { resolvePath: (_origin, name) => join(protoFolder, name) }).loadSync(
  files,
  { keepCase: true },
);
const typeOf = (name) => root.lookupType(name.includes('.') ? name : `${PACKAGE}.${name}`);
const encode = (name, value) => typeOf(name).encode(typeOf(name).fromObject(value)).finish();
const decode = (name, bytes) =>
  typeOf(name).toObject(typeOf(name).decode(bytes), { arrays: true, longs: String });

exports.SERVICE = `${PACKAGE}.ConformanceService`;
exports.schema = { protoPath: files[0], includeDirs: [protoFolder], keepCase: true, enums: 'number' };
exports.pack = (name, value) => ({
  type_url: `type.googleapis.com/${typeOf(name).fullName.slice(1)}`,
  value: encode(name, value),
});
exports.unpack = ({ type_url, value = Buffer.alloc(0) }) => decode(type_url.split('/').at(-1), value);

exports.readInput = async function* (name) {
  let pending = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 4 && pending.length >= 4 + pending.readUInt32BE()) {
      yield decode(name, pending.subarray(4, 4 + pending.readUInt32BE()));
      pending = pending.subarray(4 + pending.readUInt32BE());
    }
  }
};

exports.writeOutput = (name, value) => {
  const [prefix, bytes] = [Buffer.alloc(4), encode(name, value)];
  prefix.writeUInt32BE(bytes.length);
  process.stdout.write(Buffer.concat([prefix, bytes]));
};

exports.toPairs = (headers = []) =>
  headers.flatMap(({ name, value }) =>
    value.map((text) => [name, /-bin$/i.test(name) ? Buffer.from(text, 'base64') : text]),
  );

exports.toHeaders = (metadata) =>
  [...new Set([...metadata].map(([name]) => name))].map((name) => ({
    name,
    value: metadata
      .getAll(name)
      .map((value) => (typeof value === 'string' ? value : value.toString('base64').replace(/=+$/, ''))),
  }));
