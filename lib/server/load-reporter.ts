import { availableParallelism, loadavg } from 'node:os';
import { LOAD_KEY, writeLoadReport } from '../protocol/load-report';
import type { ServerExtension } from './extension';

/**
 * Reports the machine's load to consumers that ask for it. Java's `adaptive` balancer treats a provider that reports
 * nothing as idle.
 */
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
