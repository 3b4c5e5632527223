import { availableParallelism, loadavg } from 'node:os';
import { LOAD_KEY, writeLoadReport } from '../protocol/load-report';
import type { ServerExtension } from './extension';

/** Tells the machine's load to consumers that ask. Java's `adaptive` balancer takes a provider that does not for idle. */
export const loadReporter: ServerExtension = {
  prepare(host) {
    const { dispatch } = host;
    const processors = availableParallelism();
    host.dispatch = (handler, request, call) => {
      if (call.hasMetadata(LOAD_KEY))
        call.responseTrailers.set(LOAD_KEY, writeLoadReport((loadavg()[0] * 100) / processors));
      dispatch(handler, request, call);
    };
  },
};
