const { moduleWith } = require('../../support/decorate.cjs');
const { NestFactory } = require('@nestjs/core');
const { TripleError, TripleMethod, TripleServer, TripleService, TripleStream } = require('nestjs-triple');
const { setTimeout: sleep } = require('node:timers/promises');
const { pack, readInput, schema, SERVICE, toHeaders, toPairs, writeOutput } = require('./common.cjs');

const requestInfo = (context, type, requests) => ({
  request_headers: toHeaders(context.metadata),
  timeout_ms: context.deadline && context.deadline - Date.now(),
  requests: requests.map((request) => pack(type, request)),
});

function setMetadata(context, definition) {
  context.responseHeaders.merge(toPairs(definition?.response_headers));
  context.responseTrailers.merge(toPairs(definition?.response_trailers));
}

function errorOf({ code, message = '', details }, info) {
  const packed = [
    ...details,
    ...(info ? [pack('connectrpc.conformance.v1.ConformancePayload.RequestInfo', info)] : []),
  ];
  return new TripleError(code, message, {
    details: packed.map(({ type_url, value }) => ({ type: type_url, value })),
  });
}

async function answerOnce(context, type, requests) {
  const definition = requests[0]?.response_definition;
  const info = requestInfo(context, type, requests);
  setMetadata(context, definition);
  if (definition?.response_delay_ms) await sleep(definition.response_delay_ms);
  if (definition?.error) throw errorOf(definition.error, info);
  return { payload: { data: definition?.response_data, request_info: info } };
}

/** Sends the defined replies from `sent` on. The first reply, or else the error, describes the request. */
async function* answerRest(definition, info, sent = 0) {
  for (const data of definition?.response_data.slice(sent) ?? []) {
    if (definition.response_delay_ms) await sleep(definition.response_delay_ms);
    yield { payload: { data, request_info: sent++ === 0 ? info : undefined } };
  }
  if (definition?.error) throw errorOf(definition.error, sent === 0 && info);
}

class Conformance {
  unary(request, context) {
    return answerOnce(context, 'UnaryRequest', [request]);
  }

  idempotentUnary(request, context) {
    return answerOnce(context, 'IdempotentUnaryRequest', [request]);
  }

  async clientStream(requests, context) {
    const received = [];
    for await (const request of requests) received.push(request);
    return answerOnce(context, 'ClientStreamRequest', received);
  }

  serverStream(request, context) {
    setMetadata(context, request.response_definition);
    context.sendHeaders();
    return answerRest(request.response_definition, requestInfo(context, 'ServerStreamRequest', [request]));
  }

  async *bidiStream(requests, context) {
    let [first, unanswered, sent] = [undefined, [], 0];
    for await (const request of requests) {
      if (!first) setMetadata(context, (first = request).response_definition);
      unanswered.push(request);
      if (!first.full_duplex) continue;
      context.sendHeaders();
      const { response_data = [], response_delay_ms } = first.response_definition ?? {};
      if (sent === response_data.length) break;
      const info = requestInfo(context, 'BidiStreamRequest', unanswered.splice(0));
      if (response_delay_ms) await sleep(response_delay_ms);
      yield {
        payload: {
          data: response_data[sent],
          request_info: sent++ === 0 ? info : { requests: info.requests },
        },
      };
    }
    context.sendHeaders();
    yield* answerRest(
      first?.response_definition,
      requestInfo(context, 'BidiStreamRequest', unanswered),
      sent,
    );
  }
}

async function main() {
  const { value: config } = await readInput('ServerCompatRequest').next();
  const tls = config.use_tls
    ? { ...config.server_creds, ca: config.client_tls_cert, requestCert: !!config.client_tls_cert }
    : undefined;
  const strategy = new TripleServer({
    ...schema,
    url: '127.0.0.1:0',
    tls,
    maxMessageBytes: config.message_receive_limit,
    compressionThreshold: 0,
  });
  const streams = { clientStream: TripleStream(), serverStream: TripleStream(), bidiStream: TripleStream() };
  const module = moduleWith(Conformance, TripleService(SERVICE), {
    unary: TripleMethod(),
    idempotentUnary: TripleMethod(),
    ...streams,
  });
  await (await NestFactory.createMicroservice(module, { strategy, logger: ['error'] })).listen();
  writeOutput('ServerCompatResponse', { ...strategy.address(), pem_cert: config.server_creds?.cert });
}

void main();
