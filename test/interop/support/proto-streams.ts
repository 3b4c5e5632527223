import { TripleMethod, TripleService, TripleStream } from 'nestjs-triple';
import { map, reduce } from 'rxjs';
import { expect } from 'vitest';
import { all } from '../../support/app';

const TEXT = 'google.protobuf.StringValue';
export const protoSource = `syntax = "proto3"; package interop.api; import "google/protobuf/wrappers.proto";
  service ProtoStreams {
    rpc Greet(${TEXT}) returns (${TEXT});
    rpc Spell(${TEXT}) returns (stream ${TEXT});
    rpc Join(stream ${TEXT}) returns (${TEXT});
    rpc Shout(stream ${TEXT}) returns (stream ${TEXT});
  }`;

@TripleService('interop.api.ProtoStreams')
export class ProtoStreamsController {
  @TripleMethod() greet(name) {
    return `Hi ${name}`;
  }
  @TripleStream() spell(word) {
    return [...word];
  }
  @TripleStream() join(texts) {
    return texts.pipe(reduce((joined, text) => joined + text));
  }
  @TripleStream() shout(texts) {
    return texts.pipe(map((text) => text.toUpperCase()));
  }
}

export async function checkProtoStreams(client, options = {}) {
  const stub = client.getService('interop.api.ProtoStreams', options);
  expect(await all(stub.greet('Ada'))).toEqual(['Hi Ada']);
  expect(await all(stub.spell('ab'))).toEqual(['a', 'b']);
  expect(await all(stub.join(['a', 'b']))).toEqual(['ab']);
  expect(await all(stub.shout(['a', 'b']))).toEqual(['A', 'B']);
}
